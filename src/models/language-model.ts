import { type Matrix, matrix, pickRows, row, stack } from "../common/matrix.ts";
import type { Feeds, Tensor } from "../graph/index.ts";
import type { Architecture } from "./architecture.ts";
import { gradientChunk, treeChunks } from "./chunks.ts";
import { countParameters } from "./forward.ts";
import { type BackwardOptions, gradientFeeds, gradientGraph, variantOf } from "./gradient-graph.ts";
import { nextTokenGraph, plainGraph, prefixGraph, productCosts, scoreGraph, tableGraph } from "./graphs.ts";
import { memoryNeeds } from "./memory.ts";
import { packGrid, packTree, type Span } from "./packing.ts";
import { type Compute, type GraphSource, Sessions, type Use } from "./sessions.ts";

type Ids = readonly number[];

/** The keys and values of tokens that many sequences start with. */
export interface Prefix {
  readonly length: number;
  readonly feeds: Feeds;
}

/** For each sequence and each target token, [batch, target]. */
export interface TargetScores {
  logProbabilities: Matrix;
  labelLogits: Matrix;
}

export interface ScoreOptions {
  /** Computes in int8, which is good for ranking and for nothing else. */
  rough?: boolean;
  signal?: AbortSignal;
}

export interface EmbeddingGradients extends TargetScores {
  /** Shaped like the embedded input. */
  gradient: Matrix;
  /** The likeliest token at each target position, [batch · target]. */
  guesses: number[];
  /** What `redirect` looked at, [batch, width]. */
  activations: Matrix;
}

const tensorOf = ({ rows, cols, data }: Matrix): Tensor => ({ data, shape: [rows, cols] });
const matrixOf = ({ data }: Tensor, rows: number): Matrix => matrix(rows, data.length / rows, data as Float32Array);

function labelsOf(target: Ids, batch: number): Tensor {
  const data = new Int32Array(batch * target.length).map((_, i) => target[i % target.length]);
  return { data, shape: [data.length, 1] };
}

/** A decoder with its weights. It works on ids and numbers, and knows nothing of text or budgets. */
export class LanguageModel {
  /** The N of the FLOP count. */
  readonly parameterCount: number;
  /** [vocab, width] */
  readonly embeddings: Matrix;
  private executed = 0n;
  private readonly drafts = new Map<number, LanguageModel>();
  private readonly sessions: Sessions;
  private readonly costs: { perRow: number; perOutput: number };

  constructor(
    readonly architecture: Architecture,
    private readonly weights: ReadonlyMap<string, Tensor<Float32Array>>,
    readonly compute: Compute = {},
  ) {
    this.parameterCount = countParameters(architecture).counted;
    this.embeddings = matrix(
      architecture.vocabSize,
      architecture.width,
      weights.get(architecture.embeddingTable)?.data,
    );
    this.sessions = new Sessions(weights, memoryNeeds(architecture), compute);
    this.costs = productCosts(architecture);
  }

  /** FLOPs of all the products with weights that this model and its drafts have computed. */
  get executedFlops(): bigint {
    return [...this.drafts.values()].reduce((sum, draft) => sum + draft.executed, this.executed);
  }

  /** The model cut off after its first layers. It shares this one's weights. */
  draft(layers: number): LanguageModel {
    const draft =
      this.drafts.get(layers) ??
      new LanguageModel({ ...this.architecture, layers }, this.weights, { ...this.compute, screening: false });
    this.drafts.set(layers, draft);
    return draft;
  }

  /** The tokens' rows of the embedding table. */
  embed(ids: ArrayLike<number>): Matrix {
    return pickRows(this.embeddings, ids);
  }

  async prefix(ids: Ids): Promise<Prefix> {
    const { layers, attention } = this.architecture;
    if (ids.length === 0) {
      const empty = tensorOf(matrix(0, attention.kvHeads * attention.headDim));
      const names = Array.from({ length: layers }, (_, i) => [`keys.${i}`, `values.${i}`]).flat();
      return { length: 0, feeds: Object.fromEntries(names.map((name) => [name, empty])) };
    }
    const graph: GraphSource<string> = {
      key: "prefix",
      use: "occasional",
      build: () => prefixGraph(this.architecture),
    };
    return { length: ids.length, feeds: await this.run(graph, this.embed(ids), 0, this.whole(ids, 1)) };
  }

  /** Logits at the last `outputs` positions of one sequence, by the plain route: nothing is cached or shared. */
  async plainLogits(ids: Ids, outputs: number): Promise<Matrix> {
    const graph: GraphSource<"logits"> = {
      key: "plain",
      use: "occasional",
      build: () => plainGraph(this.architecture),
    };
    return matrixOf((await this.run(graph, this.embed(ids), outputs, this.whole(ids, outputs))).logits, outputs);
  }

  /** How likely the target is after the prefix and each of the prompts, which are of one length. */
  async score(
    prefix: Prefix,
    prompts: readonly Ids[],
    target: Ids,
    { rough, signal }: ScoreOptions = {},
  ): Promise<TargetScores> {
    const use: Use = rough ? "screening" : "scoring";
    const graph = { key: use, use, build: () => scoreGraph(this.architecture) };
    const tail = target.slice(0, -1); // Nothing is predicted from the last token.
    const sequences = prompts.map((prompt) => prompt.concat(tail));
    return this.overTree(graph, prefix, sequences, target, signal);
  }

  /** Log-probabilities of the token after the prefix and each of the sequences, [batch, vocab]. */
  async nextTokens(prefix: Prefix, sequences: readonly Ids[], signal?: AbortSignal): Promise<Matrix> {
    const graph = { key: "next", use: "frequent" as const, build: () => nextTokenGraph(this.architecture) };
    return (await this.overTree(graph, prefix, sequences, [0], signal)).logProbabilities;
  }

  /** Gradients of the target's loss. Each input is an embedded prompt and all but the last token of the target. */
  async backward(
    prefix: Prefix,
    inputs: readonly Matrix[],
    target: Ids,
    options: BackwardOptions,
    signal?: AbortSignal,
  ): Promise<EmbeddingGradients> {
    const variant = variantOf(options);
    const graph = {
      key: `gradient ${JSON.stringify(variant)}`,
      use: "frequent" as const,
      build: () => gradientGraph(this.architecture, variant),
    };
    const span = { prefix: prefix.length, length: inputs[0].rows, outputs: target.length };
    const size = gradientChunk(span, this.architecture);
    const parts: EmbeddingGradients[] = [];
    for (let start = 0; start < inputs.length; start += size) {
      signal?.throwIfAborted();
      const batch = Math.min(size, inputs.length - start);
      const feeds = {
        ...prefix.feeds,
        ...gradientFeeds(batch, span, this.architecture.width, options),
        labels: labelsOf(target, batch),
      };
      // No weight's gradient is computed, so the way back costs the same products as the way there.
      const out = await this.run(graph, stack(inputs.slice(start, start + batch)), batch * target.length, feeds, 2);
      parts.push({
        gradient: matrixOf(out.gradient, batch * span.length),
        logProbabilities: matrixOf(out.logProbabilities, batch),
        labelLogits: matrixOf(out.labelLogits, batch),
        activations: matrixOf(out.activations, batch),
        guesses: Array.from(out.guesses.data as Int32Array),
      });
    }
    return {
      gradient: stack(parts.map((part) => part.gradient)),
      logProbabilities: stack(parts.map((part) => part.logProbabilities)),
      labelLogits: stack(parts.map((part) => part.labelLogits)),
      activations: stack(parts.map((part) => part.activations)),
      guesses: parts.flatMap((part) => part.guesses),
    };
  }

  /** rows · E, from [n, vocab] to [n, width]; or with `transposed`, rows · Eᵀ the other way. */
  async timesEmbeddings(rows: Matrix, transposed: boolean): Promise<Matrix> {
    const build = (): ReturnType<typeof tableGraph> => tableGraph(this.architecture, transposed);
    const { product } = await this.sessions.run(
      { key: `table ${transposed}`, use: "frequent", build },
      { rows: tensorOf(rows) },
    );
    this.executed += BigInt(2 * rows.rows * this.embeddings.data.length);
    return matrixOf(product, rows.rows);
  }

  async dispose(): Promise<void> {
    for (const draft of this.drafts.values()) await draft.dispose();
    await this.sessions.dispose();
  }

  private whole(ids: Ids, outputs: number): Feeds {
    return packGrid(1, { prefix: 0, length: ids.length, outputs });
  }

  private async run<Output extends string>(
    graph: GraphSource<Output>,
    embedded: Matrix,
    outputRows: number,
    feeds: Feeds,
    passes = 1,
  ): Promise<Record<Output, Tensor>> {
    const outputs = await this.sessions.run(graph, { ...feeds, embedded: tensorOf(embedded) });
    this.executed += BigInt(passes * (embedded.rows * this.costs.perRow + outputRows * this.costs.perOutput));
    return outputs;
  }

  /** Runs a graph of the tree layout chunk by chunk. Each output comes back with one row for each sequence. */
  private async overTree<Output extends string>(
    graph: GraphSource<Output>,
    prefix: Prefix,
    sequences: readonly Ids[],
    labels: Ids,
    signal?: AbortSignal,
  ): Promise<Record<Output, Matrix>> {
    const span: Span = { prefix: prefix.length, length: sequences[0].length, outputs: labels.length };
    const results = {} as Record<Output, Matrix>;
    for (const groups of treeChunks(sequences, span, this.architecture)) {
      signal?.throwIfAborted();
      const distinct = groups.map(([first]) => sequences[first]);
      const tree = packTree(distinct, span, this.architecture.attention);
      const feeds = { ...prefix.feeds, ...tree.feeds, labels: labelsOf(labels, groups.length) };
      const outputs = await this.run(graph, this.embed(tree.tokens), groups.length * labels.length, feeds);
      for (const name of Object.keys(outputs) as Output[]) {
        const part = matrixOf(outputs[name], groups.length);
        results[name] ??= matrix(sequences.length, part.cols);
        for (const [i, group] of groups.entries())
          for (const index of group) row(results[name], index).set(row(part, i));
      }
    }
    return results;
  }
}
