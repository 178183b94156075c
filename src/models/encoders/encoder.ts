import { type Matrix, matrix, pickRows, rowRange, stack } from "../../common/matrix.ts";
import { ANY, type Feeds, Graph, gradients, hookGradient, mul, type Tensor, type Value } from "../../graph/index.ts";
import { batchesOfOneLength } from "../batches.ts";
import { memoryFor } from "../memory.ts";
import { type Compute, Sessions } from "../sessions.ts";
import { countWeights, Weights } from "../weights.ts";
import { type Network, networkSpecs, outputsOf, sequenceFeeds } from "./heads.ts";

type Ids = readonly number[];

/** Activations in one call, in numbers for each layer's input. Short calls keep Ctrl-C and progress alive. */
const CALL_SIZE = 150_000;

/** A function of an encoder's outputs, [batch, outputs], with one row for each text. */
export interface Readout {
  /** Readouts with one key are the same function. */
  readonly key: string;
  of(outputs: Value): Value;
}

const OUTPUTS: Readout = { key: "outputs", of: (outputs) => outputs };

export interface ReadOptions {
  readout?: Readout;
  /** What the readout takes as inputs. */
  feeds?: Feeds;
  /** For gradients: multiplies what flows through each attention and MLP branch. */
  residualScale?: number;
  signal?: AbortSignal;
}

/** An encoder with its head and its weights. Sequences come with their special tokens. */
export class Encoder {
  /** The N of the FLOP count. */
  readonly parameterCount: number;
  /** [vocab, width] */
  readonly embeddings: Matrix;
  private readonly sessions: Sessions;
  private readonly maxTokens: number;

  constructor(
    readonly network: Network,
    weights: ReadonlyMap<string, Tensor<Float32Array>>,
    compute: Compute = {},
  ) {
    const { vocabSize, width, embeddingTable } = network.architecture;
    const { counted, total } = countWeights(networkSpecs(network));
    this.parameterCount = counted;
    this.embeddings = matrix(vocabSize, width, weights.get(embeddingTable)?.data);
    this.sessions = new Sessions(weights, memoryFor(total), compute);
    this.maxTokens = Math.max(512, CALL_SIZE / width);
  }

  /** One row for each sequence. They may differ in length. */
  async read(sequences: readonly Ids[], { readout = OUTPUTS, feeds, signal }: ReadOptions = {}): Promise<Matrix> {
    const graph = { key: readout.key, use: "scoring" as const, build: () => ({ values: this.trace(readout).values }) };
    const rows: Matrix[] = [];
    for (const batch of batchesOfOneLength(sequences, this.maxTokens)) {
      signal?.throwIfAborted();
      const embedded = pickRows(
        this.embeddings,
        batch.flatMap((i) => sequences[i]),
      );
      const { values } = await this.sessions.run(graph, { ...feeds, ...this.feedsOf(embedded, batch.length) });
      const part = matrix(batch.length, values.shape[1], values.data as Float32Array);
      for (const [n, i] of batch.entries()) rows[i] = rowRange(part, n, 1);
    }
    return rows.length > 0 ? stack(rows) : matrix(0, 1);
  }

  /** For a readout of one number: that number, and its gradient at each input. The inputs are [time, width], all alike. */
  async backward(
    inputs: readonly Matrix[],
    { readout = OUTPUTS, feeds, residualScale = 1, signal }: ReadOptions = {},
  ): Promise<{ value: number; gradient: Matrix }[]> {
    const build = (): Record<"values" | "gradient", Value> => {
      const { embedded, values } = this.trace(readout, residualScale !== 1);
      return { values, gradient: gradients(values, [embedded])[0] };
    };
    const graph = { key: `gradient ${readout.key} ${residualScale !== 1}`, use: "frequent" as const, build };
    const scale = { residual_scale: { data: Float32Array.of(residualScale), shape: [] } };
    const { rows, cols } = inputs[0];
    const size = Math.ceil(this.maxTokens / 4 / rows);
    const results = [];
    for (let start = 0; start < inputs.length; start += size) {
      signal?.throwIfAborted();
      const batch = inputs.slice(start, start + size);
      const out = await this.sessions.run(graph, { ...feeds, ...scale, ...this.feedsOf(stack(batch), batch.length) });
      const gradient = matrix(batch.length * rows, cols, out.gradient.data as Float32Array);
      results.push(
        ...batch.map((_, i) => ({ value: Number(out.values.data[i]), gradient: rowRange(gradient, i * rows, rows) })),
      );
    }
    return results;
  }

  dispose(): Promise<void> {
    return this.sessions.dispose();
  }

  private trace(readout: Readout, scaled = false): { embedded: Value; values: Value } {
    const graph = new Graph();
    const embedded = graph.input("embedded", "float32", [ANY, ANY, this.embeddings.cols]);
    const onBranch = (branch: Value): Value =>
      scaled ? hookGradient(branch, (g) => mul(g, graph.input("residual_scale", "float32", []))) : branch;
    return { embedded, values: readout.of(outputsOf(this.network, new Weights(graph), embedded, onBranch)) };
  }

  private feedsOf({ rows, cols, data }: Matrix, batch: number): Feeds {
    return { ...sequenceFeeds(batch, rows / batch), embedded: { data, shape: [batch, rows / batch, cols] } };
  }
}
