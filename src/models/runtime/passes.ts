/** Sends rows through a model's graphs in chunks, and counts the work. Which graphs to run is the model's business. */
import { messageOf } from "../../common/errors.ts";
import { type Matrix, matrix, pickRows, row } from "../../common/math/matrix.ts";
import { type Feeds, isOutOfMemory, type Tensor } from "../../graph/index.ts";
import type { Architecture } from "../architectures/architecture.ts";
import { type ProductCosts, productCosts, tableGraph } from "../language/graphs.ts";
import { packTree, type Span } from "../language/packing.ts";
import { gradientChunk, type Room, roomOnCpu, roomOnDevice, treeChunks } from "./chunks.ts";
import { deviceChunkBytes, deviceMemory, weightBytesIn } from "./device-memory.ts";
import { memoryNeeds } from "./memory.ts";
import { type Compute, type GraphSource, type ModelWeights, Sessions } from "./sessions.ts";

type Ids = readonly number[];

/** The keys and values of tokens that many sequences start with. */
export interface Prefix {
  readonly length: number;
  readonly feeds: Feeds;
}

export const tensorOf = ({ rows, cols, data }: Matrix): Tensor => ({ data, shape: [rows, cols] });
export const matrixOf = ({ data }: Tensor, rows: number): Matrix =>
  matrix(rows, data.length / rows, data as Float32Array);

export function labelsOf(target: Ids, batch: number): Tensor {
  const data = new Int32Array(batch * target.length);
  for (let i = 0; i < data.length; i++) data[i] = target[i % target.length];
  return { data, shape: [data.length, 1] };
}

/** What a model and its drafts have in common. */
interface Engine {
  readonly sessions: Sessions;
  readonly embeddings: Matrix;
  /** It shrinks when memory runs out. */
  room: Room;
}

function engineFor(architecture: Architecture, weights: ModelWeights, compute: Compute): Engine {
  const { vocabSize, width, embeddingTable } = architecture;
  const { device = "cpu", dtype } = compute;
  const needs = memoryNeeds(architecture);
  return {
    sessions: new Sessions(weights, needs, compute),
    embeddings: matrix(vocabSize, width, weights.get(embeddingTable)?.data as Float32Array),
    room:
      device === "cpu"
        ? roomOnCpu(architecture)
        : roomOnDevice(architecture, deviceChunkBytes(weightBytesIn(dtype, needs.weights), deviceMemory(device))),
  };
}

export class Passes {
  /** [vocab, width] */
  readonly embeddings: Matrix;
  /** FLOPs of the products with weights so far. */
  executedFlops = 0n;
  private readonly engine: Engine;
  private readonly costs: ProductCosts;

  constructor(
    private readonly architecture: Architecture,
    weights: ModelWeights | Passes,
    compute: Compute,
  ) {
    this.engine = weights instanceof Passes ? weights.engine : engineFor(architecture, weights, compute);
    this.embeddings = this.engine.embeddings;
    this.costs = productCosts(architecture);
  }

  embed(ids: ArrayLike<number>): Matrix {
    return pickRows(this.embeddings, ids);
  }

  /** One call. `passes` is 2 for a graph that goes forward and back. */
  async run<Output extends string>(
    graph: GraphSource<Output>,
    embedded: Matrix,
    outputRows: number,
    feeds: Feeds,
    passes = 1,
  ): Promise<Record<Output, Tensor>> {
    const source = { ...graph, key: `${this.architecture.layers} layers: ${graph.key}` };
    const outputs = await this.engine.sessions.run(source, { ...feeds, embedded: tensorOf(embedded) });
    const [{ perInput, perRow, perOutput }, rows] = [this.costs, feeds.input_rows?.shape[0] ?? embedded.rows];
    this.executedFlops += BigInt(passes * (embedded.rows * perInput + rows * perRow + outputRows * perOutput));
    return outputs;
  }

  /** Calls `work` on as many sequences at a time as a backward pass has room for. It may be called again with fewer. */
  async backwardChunks<Item, Part>(
    items: readonly Item[],
    span: Span,
    signal: AbortSignal | undefined,
    work: (chunk: readonly Item[]) => Promise<Part>,
  ): Promise<Part[]> {
    const parts: Part[] = [];
    for (let start = 0; start < items.length; ) {
      signal?.throwIfAborted();
      const chunk = items.slice(start, start + gradientChunk(span, this.architecture, this.engine.room));
      try {
        parts.push(await work(chunk));
        start += chunk.length;
      } catch (error) {
        this.shrink(error, chunk.length, chunk.length * span.length);
      }
    }
    return parts;
  }

  /** Runs a graph of the tree layout chunk by chunk. Each output comes back with one row for each sequence. */
  async overTree<Output extends string>(
    graph: GraphSource<Output>,
    prefix: Prefix,
    sequences: readonly Ids[],
    labels: Ids,
    signal?: AbortSignal,
  ): Promise<Record<Output, Matrix>> {
    const span: Span = { prefix: prefix.length, length: sequences[0].length, outputs: labels.length };
    const results = {} as Record<Output, Matrix>;
    const plan = (indices: readonly number[]): number[][][] =>
      treeChunks(
        indices.map((i) => sequences[i]),
        span,
        this.architecture,
        this.engine.room,
      ).map((groups) => groups.map((group) => group.map((i) => indices[i])));
    for (let chunks = plan([...sequences.keys()]); chunks.length > 0; ) {
      const groups = chunks.shift() as number[][];
      signal?.throwIfAborted();
      const distinct = groups.map(([first]) => sequences[first]);
      const tree = packTree(distinct, span, this.architecture.attention);
      const feeds = { ...prefix.feeds, ...tree.feeds, labels: labelsOf(labels, groups.length) };
      let outputs: Record<Output, Tensor>;
      try {
        outputs = await this.run(graph, this.embed(tree.tokens), groups.length * labels.length, feeds);
      } catch (error) {
        this.shrink(error, groups.length, tree.rows);
        chunks = plan([groups, ...chunks].flat(2));
        continue;
      }
      for (const name of Object.keys(outputs) as Output[]) {
        const part = matrixOf(outputs[name], groups.length);
        results[name] ??= matrix(sequences.length, part.cols);
        const { data, cols } = results[name];
        for (let i = 0; i < groups.length; i++) for (const index of groups[i]) data.set(row(part, i), index * cols);
      }
    }
    return results;
  }

  /** rows · E, from [n, vocab] to [n, width]; or with `transposed`, rows · Eᵀ the other way. */
  async timesEmbeddings(rows: Matrix, transposed: boolean): Promise<Matrix> {
    const build = (): ReturnType<typeof tableGraph> => tableGraph(this.architecture, transposed);
    const { product } = await this.engine.sessions.run(
      { key: `table ${transposed}`, use: "frequent", build },
      { rows: tensorOf(rows) },
    );
    this.executedFlops += BigInt(2 * rows.rows * this.embeddings.data.length);
    return matrixOf(product, rows.rows);
  }

  dispose(): Promise<void> {
    return this.engine.sessions.dispose();
  }

  /** After a call on so many sequences and rows has failed. If memory ran out, later calls get half as many rows. */
  private shrink(error: unknown, sequences: number, rows: number): void {
    if (!isOutOfMemory(error)) throw error;
    if (sequences === 1) {
      const remedy = "Use a shorter prompt, --dtype float16, fewer --jobs or a larger device";
      throw new Error(`Memory ran out even for one sequence. ${remedy}. ONNX Runtime said: ${messageOf(error)}`);
    }
    this.engine.room = { ...this.engine.room, rows: Math.floor(rows / 2) };
  }
}
