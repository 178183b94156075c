import { readFileSync } from "node:fs";
import type { Duplex } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { Deserializer, Serializer } from "node:v8";
import { freeArraysIn, freeMemory } from "../../common/free-memory.ts";
import { sourceFile } from "../../common/package/root.ts";
import { Output } from "../../common/processes/output.ts";
import { ProcessTree } from "../../common/processes/process-tree.ts";
import { sandboxedNode } from "../../common/sandboxes/node-sandbox.ts";
import { type Bundle, withPlaces } from "./bundle.ts";
import { type Limits, type Watched, watchLimits } from "./limits.ts";
import type { ToMethod } from "./protocol.ts";

/** Of a request from a sandbox. */
const MAX_FRAME_BYTES = 512e6;
/** The most that one system call takes. */
const MAX_WRITE_BYTES = 2 ** 30;
/** After its run, a method has this long to finish writing its own files. */
const EXIT_SECONDS = 0.5;
/** How V8 starts the pages that it prints when its heap is full. */
const HEAP_FULL = /<--- Last few GCs|heap out of memory|Fatal JavaScript|Fatal process out of memory/i;
const OUT_OF_MEMORY = /out of memory|allocation failed|bad_alloc|Fatal process OOM/i;

/** The process ended before its run did. */
export class ProcessEndedError extends Error {}

/** One process that runs a bundle under limits, and the frames to and from it. boot.js is the other end. */
export class MethodProcess implements Watched {
  isWorking = false;
  ticks = 0;
  residentBytes = 0;
  private readonly tree: ProcessTree;
  private readonly channel: Duplex;
  private readonly chunks: AsyncIterator<Buffer>;
  private readonly stderr: Output;
  private readonly ended: Promise<string>;
  private chunk: Buffer = Buffer.alloc(0);
  private readUpTo = 0;
  private verdict: string | undefined;

  constructor(
    bundle: Bundle,
    private readonly limits: Limits,
    ownOperations?: number,
  ) {
    const { sandbox } = limits;
    const args = ["--input-type=module", "--eval", readFileSync(sourceFile("bench/isolation/boot.js"), "utf8")];
    this.tree = sandbox
      ? new ProcessTree(sandboxedNode(sandbox.name, args, sandbox.megabytes), {
          env: { PATH: process.env.PATH },
          channel: true,
        })
      : new ProcessTree([process.execPath, ...args], { channel: true });
    const { stdin, stdout, stderr } = this.tree.child;
    this.channel = (this.tree.child.stdio as unknown as Duplex[])[4];
    this.chunks = this.channel[Symbol.asyncIterator]();
    stdin.end();

    this.stderr = new Output(stderr);
    this.stderr.watch(sandbox ? OUT_OF_MEMORY : HEAP_FULL, () => {
      this.verdict ??= sandbox
        ? `It ran out of memory: the limit is ${sandbox.megabytes} MB.`
        : "The run ran out of memory: the JavaScript heap is full.";
    });
    for (const [from, to] of [
      [stdout, process.stdout],
      [stderr, process.stderr],
    ] as const) {
      const decoder = new StringDecoder();
      from.on("data", (chunk: Buffer) => sandbox || this.verdict || to.write(withPlaces(bundle, decoder.write(chunk))));
    }

    const unwatch = watchLimits(this, limits, ownOperations, (cause) => {
      this.verdict ??= cause;
      this.tree.child.kill("SIGKILL");
    });
    this.ended = this.tree.ended
      .then(
        () => this.verdict ?? this.describeEnd(),
        (error: Error) => `The method's process did not start: ${error.message}`,
      )
      .finally(unwatch);
    this.send({ script: bundle.script, isSandboxed: sandbox !== undefined });
  }

  get pid(): number {
    return Number(this.tree.child.pid);
  }

  /** Rejects with the cause if the process ends before it answers. An answer's arrays are handed over for good. */
  async ask(message: ToMethod): Promise<unknown> {
    this.send(message);
    if ("value" in message) freeArraysIn(message.value);
    this.isWorking = true;
    const length = (await this.read(4)).readUInt32LE();
    if (this.limits.sandbox && length > MAX_FRAME_BYTES)
      throw new Error(`It sent a request of over ${MAX_FRAME_BYTES / 1e6} MB.`);
    const frame = await this.read(length);
    this.isWorking = false;
    const deserializer = new Deserializer(frame);
    deserializer.readHeader();
    const answer = deserializer.readValue();
    freeMemory(frame);
    return answer;
  }

  /** Also ends whatever it has started. */
  async close(): Promise<void> {
    this.channel.destroy();
    if (this.limits.sandbox) this.tree.child.kill("SIGKILL");
    await this.tree.close(EXIT_SECONDS);
    await this.ended;
  }

  private send(message: object): void {
    const serializer = new Serializer();
    serializer.writeRawBytes(Buffer.alloc(4));
    serializer.writeHeader();
    serializer.writeValue(message);
    const frame = serializer.releaseBuffer();
    frame.writeUInt32LE(frame.length - 4);
    for (let at = 0; at < frame.length; at += MAX_WRITE_BYTES) {
      const isLast = at + MAX_WRITE_BYTES >= frame.length;
      this.channel.write(frame.subarray(at, at + MAX_WRITE_BYTES), (error) => isLast && !error && freeMemory(frame));
    }
  }

  private describeEnd(): string {
    const { exitCode, signalCode } = this.tree.child;
    const guess = signalCode === "SIGKILL" ? ", perhaps because the machine ran out of memory" : "";
    const how = signalCode ? `was killed by ${signalCode}${guess}` : `exited with status ${exitCode}`;
    // Nobody has seen what a sandbox printed.
    return `The method's process ${how}. ${this.limits.sandbox ? this.stderr.text.slice(-300) : ""}`.trim();
  }

  private async read(length: number): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(length);
    for (let filled = 0; filled < length; ) {
      if (this.readUpTo === this.chunk.length) {
        const { value } = await this.chunks.next().catch(() => ({ value: undefined }));
        if (!value) throw new ProcessEndedError(await this.ended);
        freeMemory(this.chunk);
        [this.chunk, this.readUpTo] = [value, 0];
      }
      const copied = this.chunk.copy(bytes, filled, this.readUpTo);
      filled += copied;
      this.readUpTo += copied;
    }
    return bytes;
  }
}
