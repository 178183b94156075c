/** A session of ONNX Runtime, with the settings that all of ours have. */
import type { InferenceSession } from "onnxruntime-node";
import { messageOf } from "../common/errors.ts";
import { usableCores } from "../common/processes/machine.ts";
import type { Device } from "./devices.ts";
import { bytesOf, encodeModel } from "./encode.ts";
import type { Body, Tensor } from "./graph.ts";
import { runtime } from "./runtime.ts";

export type Feeds = Readonly<Record<string, Tensor>>;

/** Core ML's newer format, which has more operators, on the GPU and not the Neural Engine, which rounds to float16. */
const COREML_FLAGS = 0x10 | 0x20;

/** The device stands alone in its list: with "cpu" behind it, its absence would be only a warning. */
function providerOptions(device: Device): InferenceSession.SessionOptions {
  if (device === "cpu") return {};
  return { executionProviders: [device === "coreml" ? { name: device, coreMlFlags: COREML_FLAGS } : device] };
}

/** These errors have no codes. Here are the words of the runtime's arena, CUDA, cuBLAS, Direct3D, Vulkan, C++, Python and our engines. */
const OUT_OF_MEMORY =
  /failed to allocate|available memory of|out.?of.?(device.)?memory|alloc_failed|not enough memory|bad.alloc|exceeds the max buffer size|MemoryError|memory ran out/i;

export const isOutOfMemory = (error: unknown): boolean => OUT_OF_MEMORY.test(messageOf(error));

export class Session {
  private constructor(
    private readonly session: InferenceSession,
    /** The runtime reads the external tensors in place, so they must live as long as it does. */
    private readonly parts: Pick<Body, "inputs" | "external">,
  ) {}

  static async open(parts: Body, options: { device?: Device; threads?: number }): Promise<Session> {
    const { device = "cpu", threads = usableCores() } = options;
    const session = await runtime().InferenceSession.create(encodeModel(parts), {
      ...providerOptions(device),
      externalData: [...parts.external].map(([path, tensor]) => ({ path, data: bytesOf(tensor) })),
      intraOpNumThreads: threads,
      enableMemPattern: false, // It keeps a plan for every shape it has seen, and our shapes keep changing.
      logSeverityLevel: 4, // Faults arrive as exceptions.
      extra: {
        session: {
          // Each session has its own threads, which would otherwise spin while another session works.
          force_spinning_stop: "1",
          use_external_initializer_file_buffers_directly: "1",
          // Outside the arena, which grows by doubling, the weights take just their size.
          ...(device !== "cpu" && { use_device_allocator_for_initializers: "1" }),
        },
      },
    });
    return new Session(session, { inputs: parts.inputs, external: parts.external });
  }

  /** `outputs` gives the name in the model of each result. */
  async run<Output extends string>(feeds: Feeds, outputs: Record<Output, string>): Promise<Record<Output, Tensor>> {
    const { Tensor: RuntimeTensor } = runtime();
    const fed = this.parts.inputs.map(({ name, type }) => {
      if (!feeds[name]) throw new Error(`The graph's input "${name}" was not fed.`);
      return [name, new RuntimeTensor(type, feeds[name].data, feeds[name].shape)];
    });
    const fetched = await this.session.run(Object.fromEntries(fed), [...new Set(Object.values<string>(outputs))]);
    const named = Object.entries<string>(outputs).map(([key, name]) => [
      key,
      { data: fetched[name].data, shape: fetched[name].dims },
    ]);
    return Object.fromEntries(named);
  }

  release(): Promise<void> {
    return this.session.release();
  }
}
