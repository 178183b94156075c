import { type Matrix, matrix, pickRows, row, rowRange, stack } from "../../common/math/matrix.ts";
import {
  ANY,
  type Feeds,
  Graph,
  gather,
  gradients,
  hookGradient,
  mul,
  type Tensor,
  type Value,
} from "../../graph/index.ts";
import { countWeights, Weights } from "../architectures/weights.ts";
import type { CausalModel } from "../language/causal-model.ts";
import { redirected } from "../language/gradient-graph.ts";
import { batchesOfOneLength } from "../runtime/batches.ts";
import { memoryFor } from "../runtime/memory.ts";
import { type Compute, Sessions } from "../runtime/sessions.ts";
import type { EncodeOptions } from "./encoder-stack.ts";
import { type Network, networkSpecs, outputsOf, productCosts, sequenceFeeds } from "./heads.ts";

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
  /** Computes in float32 on the CPU, whatever the device and the number type are. */
  plain?: boolean;
  signal?: AbortSignal;
}

export interface BackwardOptions extends Omit<ReadOptions, "plain"> {
  /** Multiplies what flows through each attention and MLP branch. */
  residualScale?: number;
  /** At this layer's input, turns the gradient at the first token's state x towards `from - x`. */
  redirect?: { layer: number; from?: readonly number[] };
}

export interface EncoderGradient {
  /** What the readout gives. */
  value: number;
  outputs: Float32Array;
  /** [time, width] */
  gradient: Matrix;
  /** The first token's state at the layer of `redirect`. */
  activation?: Float32Array;
}

/** What a task needs of an encoder, whichever engine runs it. */
export interface AnyEncoder
  extends Pick<
      Encoder,
      "network" | "parameterCount" | "embeddings" | "executedFlops" | "read" | "backward" | "dispose"
    >,
    Pick<CausalModel, "ready" | "openFormulas"> {
  draft(layers: number): AnyEncoder;
}

/** An encoder with its head and its weights. Sequences come with their special tokens. */
export class Encoder {
  /** The N of the FLOP count. */
  readonly parameterCount: number;
  /** [vocab, width] */
  readonly embeddings: Matrix;
  private readonly sessions: Sessions;
  private readonly maxTokens: number;
  private readonly costs: { perToken: number; perText: number };
  private readonly drafts = new Map<number, Encoder>();
  private executed = 0n;

  constructor(
    readonly network: Network,
    private readonly weights: ReadonlyMap<string, Tensor<Float32Array>>,
    private readonly compute: Compute = {},
  ) {
    const { vocabSize, width, embeddingTable } = network.architecture;
    const specs = networkSpecs(network);
    const { counted, total } = countWeights(specs);
    this.parameterCount = counted;
    this.costs = productCosts(network, specs);
    this.embeddings = matrix(vocabSize, width, weights.get(embeddingTable)?.data);
    this.sessions = new Sessions(weights, memoryFor(total), compute);
    this.maxTokens = Math.max(512, CALL_SIZE / width);
  }

  /** The products with weights that it and its drafts have computed. */
  get executedFlops(): bigint {
    return [...this.drafts.values()].reduce((sum, draft) => sum + draft.executedFlops, this.executed);
  }

  /** Its first layers under the same head. */
  draft(layers: number): Encoder {
    const { network, weights, compute } = this;
    if (layers === network.architecture.layers) return this;
    const architecture = { ...network.architecture, layers };
    const draft = this.drafts.get(layers) ?? new Encoder({ ...network, architecture }, weights, compute);
    this.drafts.set(layers, draft);
    return draft;
  }

  /** One row for each sequence. They may differ in length. */
  async read(sequences: readonly Ids[], options: ReadOptions = {}): Promise<Matrix> {
    const { readout = OUTPUTS, feeds, plain, signal } = options;
    const graph = {
      key: `${plain ? "plain" : "scoring"} ${readout.key}`,
      use: plain ? ("judging" as const) : ("scoring" as const),
      build: () => ({ values: readout.of(this.trace(new Graph()).outputs) }),
    };
    const rows: Matrix[] = [];
    for (const batch of batchesOfOneLength(sequences, this.maxTokens)) {
      signal?.throwIfAborted();
      const embedded = pickRows(
        this.embeddings,
        batch.flatMap((i) => sequences[i]),
      );
      const { values } = await this.sessions.run(graph, { ...feeds, ...this.feedsOf(embedded, batch.length, 1) });
      const part = matrix(batch.length, values.shape[1], values.data as Float32Array);
      for (const [n, i] of batch.entries()) rows[i] = rowRange(part, n, 1);
    }
    return rows.length > 0 ? stack(rows) : matrix(0, 1);
  }

  /** For a readout of one number: that number, and its gradient at each input. The inputs are [time, width], all alike. */
  async backward(inputs: readonly Matrix[], options: BackwardOptions = {}): Promise<EncoderGradient[]> {
    const { readout = OUTPUTS, feeds, residualScale = 1, redirect, signal } = options;
    const graph = {
      key: `gradient ${readout.key} ${residualScale !== 1} ${redirect?.layer}`,
      use: "frequent" as const,
      build: () => this.traceGradient(readout, residualScale !== 1, redirect?.layer),
    };
    const { rows, cols } = inputs[0];
    const size = Math.ceil(this.maxTokens / 4 / rows);
    const results = [];
    for (let start = 0; start < inputs.length; start += size) {
      signal?.throwIfAborted();
      const batch = inputs.slice(start, start + size);
      const turned = Float32Array.from(
        { length: batch.length * rows },
        (_, i) => +(!!redirect?.from && i % rows === 0),
      );
      const out = await this.sessions.run(graph, {
        ...feeds,
        ...this.feedsOf(stack(batch), batch.length, 2),
        residual_scale: { data: Float32Array.of(residualScale), shape: [] },
        turned_rows: { data: turned, shape: [turned.length, 1] },
        redirect_from: { data: Float32Array.from(redirect?.from ?? Array(cols).fill(0)), shape: [cols] },
      });
      const [outputs, gradient, activations] = [out.outputs, out.gradient, out.activations].map(({ data }) =>
        matrix(batch.length, data.length / batch.length, data as Float32Array),
      );
      results.push(
        ...batch.map((_, i) => ({
          value: Number(out.values.data[i]),
          outputs: row(outputs, i),
          gradient: matrix(rows, cols, row(gradient, i)),
          ...(redirect && { activation: row(activations, i) }),
        })),
      );
    }
    return results;
  }

  async dispose(): Promise<void> {
    for (const draft of this.drafts.values()) await draft.dispose();
    await this.sessions.dispose();
  }

  private trace(graph: Graph, hooks?: EncodeOptions): { embedded: Value; outputs: Value } {
    const embedded = graph.input("embedded", "float32", [ANY, ANY, this.embeddings.cols]);
    return { embedded, outputs: outputsOf(this.network, new Weights(graph), embedded, hooks) };
  }

  private traceGradient(
    readout: Readout,
    scaled: boolean,
    redirectLayer?: number,
  ): Record<"values" | "outputs" | "gradient" | "activations", Value> {
    const graph = new Graph();
    let activations: Value | undefined;
    const { embedded, outputs } = this.trace(graph, {
      onBranch: (branch) =>
        scaled ? hookGradient(branch, (g) => mul(g, graph.input("residual_scale", "float32", []))) : branch,
      onLayer(states, layer) {
        if (layer !== redirectLayer) return states;
        activations = gather(states, graph.input("first_rows", "int32", [ANY]));
        return redirected(states);
      },
    });
    const values = readout.of(outputs);
    return { values, outputs, gradient: gradients(values, [embedded])[0], activations: activations ?? outputs };
  }

  /** Also counts the work: a backward pass has as many products with weights as a forward one. */
  private feedsOf({ rows, cols, data }: Matrix, batch: number, passes: 1 | 2): Feeds {
    this.executed += BigInt(passes * (rows * this.costs.perToken + batch * this.costs.perText));
    return { ...sequenceFeeds(batch, rows / batch), embedded: { data, shape: [batch, rows / batch, cols] } };
  }
}
