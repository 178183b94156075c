import {
  type ComputeDtype,
  compile,
  type Device,
  type Feeds,
  type Program,
  SharedSession,
  type Tensor,
  type Value,
} from "../../graph/index.ts";
import { withInt8Products } from "../../graph/int8.ts";
import { type MemoryNeeds, packingFor } from "./memory.ts";

/** A run needs fewer packed graphs than this. A sweep over many methods would otherwise gather one for each. */
const MAX_PACKED = 8;

/** These read one copy of the weights from any graph. The others build the weights into each graph that they compile. */
const SHARING_DEVICES: readonly Device[] = ["cuda", "webgpu", "dml"];

/** Where and how a model computes. */
export interface Compute {
  device?: Device;
  dtype?: ComputeDtype;
  /** Most candidates are scored only in int8, so exact scoring needs no packed weights. */
  screening?: boolean;
}

/** In float32, but for matrices that were read straight into float16. */
export type ModelWeights = ReadonlyMap<string, Tensor>;

/** A graph's part in a run, which decides how it gets the weights. */
export type Use = "scoring" | "screening" | "frequent" | "judging" | "occasional";

/** These run on the CPU in float32, wherever the search runs. */
const isExact = (use: Use): boolean => use === "judging" || use === "occasional";

export interface GraphSource<Output extends string> {
  /** Graphs with one key are the same graph. */
  key: string;
  use: Use;
  build(): Record<Output, Value>;
}

/** A model's compiled graphs. Each is compiled on first use and then kept: making sessions anew grows memory. */
export class Sessions {
  private readonly programs = new Map<string, Promise<Program<string>>>();
  /** The keys of the programs that hold a large copy of the weights, from the least recently used. */
  private readonly packed = new Set<string>();
  private readonly packing: ReturnType<typeof packingFor>;
  private readonly shared: SharedSession | undefined;

  constructor(
    private readonly weights: ModelWeights,
    needs: MemoryNeeds,
    private readonly compute: Compute,
  ) {
    const { device = "cpu", dtype } = compute;
    this.packing = packingFor(needs);
    this.shared = SHARING_DEVICES.includes(device) ? new SharedSession({ weights, device, dtype }) : undefined;
  }

  async run<Output extends string>(source: GraphSource<Output>, feeds: Feeds): Promise<Record<Output, Tensor>> {
    const { key, use, build } = source;
    if (this.shared && !isExact(use)) return this.shared.run(key, build, feeds);
    if (this.packing !== "always" && this.packs(use)) await this.makeRoom(key);
    const program = this.programs.get(key) ?? this.compile(source);
    this.programs.set(key, program);
    return (await program).run(feeds);
  }

  async dispose(): Promise<void> {
    this.packed.clear();
    for (const key of [...this.programs.keys()]) await this.drop(key);
    await this.shared?.dispose();
  }

  private async drop(key: string): Promise<void> {
    const program = this.programs.get(key);
    this.programs.delete(key);
    await (await program?.catch(() => undefined))?.dispose();
  }

  private async makeRoom(key: string): Promise<void> {
    this.packed.delete(key);
    const [oldest] = this.packed.add(key);
    if (this.packed.size > MAX_PACKED && this.packed.delete(oldest)) await this.drop(oldest);
  }

  /** Only a product with packed weights rounds the same way on any number of threads. */
  private packs(use: Use): boolean {
    const { packing } = this;
    const { device = "cpu", dtype, screening } = this.compute;
    if (isExact(use))
      return dtype !== "float16" && (packing === "always" || (use === "judging" && packing === "in steps"));
    if (device !== "cpu" || packing === "always" || use === "screening") return true;
    return use === "scoring" ? packing !== "never" && !screening : packing === "in steps";
  }

  private compile({ use, build }: GraphSource<string>): Promise<Program<string>> {
    const { weights } = this;
    const { device, dtype } = this.compute;
    const pack = this.packs(use);
    if (isExact(use)) return compile(build(), { weights, pack });
    if (use !== "screening") return compile(build(), { weights, pack, device, dtype });
    const quantized = withInt8Products(build(), weights);
    return compile(quantized.outputs, { weights: quantized.weights, pack });
  }
}
