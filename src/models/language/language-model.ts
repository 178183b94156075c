import { type Matrix, matrix, pickRows, row, stack } from "../../common/math/matrix.ts";
import type { Feeds, Tensor, Value } from "../../graph/index.ts";
import type { Architecture } from "../architectures/architecture.ts";
import { labelsOf, matrixOf, Passes, type Prefix, tensorOf } from "../runtime/passes.ts";
import type { Compute, GraphSource, ModelWeights, Use } from "../runtime/sessions.ts";
import { countParameters } from "./forward.ts";
import { type BackwardOptions, gradientFeeds, gradientGraph, variantOf } from "./gradient-graph.ts";
import {
  attentionGraph,
  type Extra,
  nextTokenGraph,
  plainGraph,
  predictionGraph,
  prefixGraph,
  scoreGraph,
} from "./graphs.ts";
import { attentionFeeds } from "./loss-graph.ts";
import { packGrid } from "./packing.ts";

export type { Prefix };

type Ids = readonly number[];

const EXTRAS: readonly Extra[] = ["rivalLogits", "attention", "logits"];

/** For each sequence and each target token, [batch, target]. */
export interface TargetScores {
  logProbabilities: Matrix;
  labelLogits: Matrix;
  /** The largest logit of another token. */
  rivalLogits?: Matrix;
  /** The last layer's mean attention to the keys that were named, from the rows that predict the target, [batch, 1]. */
  attention?: Matrix;
  /** [batch, target · vocab] */
  logits?: Matrix;
}

export interface ScoreOptions {
  /** Computes in int8, which is good for ranking and for nothing else. */
  rough?: boolean;
  /** These three each ask for that part of `TargetScores`. Attention is to keys at these positions. */
  rivalLogits?: boolean;
  attention?: readonly number[];
  logits?: boolean;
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

/** A decoder with its weights. It works on ids and numbers, and knows nothing of text or budgets. */
export class LanguageModel {
  /** The N of the FLOP count. */
  readonly parameterCount: number;
  /** [vocab, width] */
  readonly embeddings: Matrix;
  private readonly drafts = new Map<number, LanguageModel>();
  private readonly passes: Passes;

  /** A draft is given the passes of its model, whose weights it shares. */
  constructor(
    readonly architecture: Architecture,
    weights: ModelWeights | Passes,
    readonly compute: Compute = {},
  ) {
    this.parameterCount = countParameters(architecture).counted;
    this.passes = new Passes(architecture, weights, compute);
    this.embeddings = this.passes.embeddings;
  }

  /** FLOPs of all the products with weights that this model and its drafts have computed. */
  get executedFlops(): bigint {
    return [...this.drafts.values()].reduce((sum, draft) => sum + draft.executedFlops, this.passes.executedFlops);
  }

  /** The model cut off after its first layers. It shares this one's weights. */
  draft(layers: number): LanguageModel {
    const draft =
      this.drafts.get(layers) ??
      new LanguageModel({ ...this.architecture, layers }, this.passes, { ...this.compute, screening: false });
    this.drafts.set(layers, draft);
    return draft;
  }

  /** The tokens' rows of the embedding table. */
  embed(ids: ArrayLike<number>): Matrix {
    return this.passes.embed(ids);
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
    return { length: ids.length, feeds: await this.passes.run(graph, this.embed(ids), 0, this.whole(ids, 1)) };
  }

  /** The first `length` tokens of a prefix. */
  shortened({ feeds }: Prefix, length: number): Prefix {
    const cut = ({ data, shape: [, size] }: Tensor): Tensor => ({
      data: data.subarray(0, length * size),
      shape: [length, size],
    });
    return { length, feeds: Object.fromEntries(Object.entries(feeds).map(([name, rows]) => [name, cut(rows)])) };
  }

  /** Logits at the last `outputs` positions of one sequence, by the plain route: nothing is cached or shared. */
  async plainLogits(ids: Ids, outputs: number): Promise<Matrix> {
    const graph: GraphSource<"logits"> = {
      key: "plain",
      use: "judging",
      build: () => plainGraph(this.architecture),
    };
    return matrixOf((await this.passes.run(graph, this.embed(ids), outputs, this.whole(ids, outputs))).logits, outputs);
  }

  /** How likely the target is after the prefix and each of the prompts, which are of one length. */
  async score(prefix: Prefix, prompts: readonly Ids[], target: Ids, options: ScoreOptions = {}): Promise<TargetScores> {
    const { rough, attention, signal } = options;
    const use: Use = rough ? "screening" : "scoring";
    const extras = EXTRAS.filter((name) => options[name]);
    const graph = { key: [use, ...extras].join(" "), use, build: () => scoreGraph(this.architecture, extras) };
    const tail = target.slice(0, -1); // Nothing is predicted from the last token.
    const sequences = prompts.map((prompt) => prompt.concat(tail));
    const [keys, queries] = [prefix.length + sequences[0].length, this.architecture.attention.heads * target.length];
    const feeds = { ...prefix.feeds, ...(attention && attentionFeeds(attention, keys, queries)) };
    const scores = await this.passes.overTree(graph, { ...prefix, feeds }, sequences, target, signal);
    return { ...scores, labelLogits: scores.labelLogits, logProbabilities: scores.logProbabilities };
  }

  /** At the last `outputs` rows of one embedded sequence after the prefix: the logits, or the log-probabilities. */
  async predict(prefix: Prefix, input: Matrix, outputs: number, as: "logits" | "logProbabilities"): Promise<Matrix> {
    const build = (): Record<"predicted", Value> => predictionGraph(this.architecture, as === "logProbabilities");
    const feeds = { ...prefix.feeds, ...packGrid(1, { prefix: prefix.length, length: input.rows, outputs }) };
    const { predicted } = await this.passes.run({ key: as, use: "frequent", build }, input, outputs, feeds);
    return matrixOf(predicted, outputs);
  }

  /**
   * Each layer's attention to each token of the prefix and the sequence, summed over heads and over each group of the
   * sequence's rows: one matrix of [layers, tokens] for each group.
   */
  async attention(prefix: Prefix, ids: Ids, groups: readonly Ids[]): Promise<Matrix[]> {
    const { layers } = this.architecture;
    const graph = { key: "attention", use: "frequent" as const, build: () => attentionGraph(this.architecture) };
    const members = matrix(groups.length, ids.length);
    for (const [g, rows] of groups.entries()) for (const at of rows) row(members, g)[at] = 1;
    const grid = packGrid(1, { prefix: prefix.length, length: ids.length, outputs: 1 });
    const feeds = { ...prefix.feeds, ...grid, query_groups: tensorOf(members) };
    const all = matrixOf((await this.passes.run(graph, this.embed(ids), 0, feeds)).attention, layers * groups.length);
    return groups.map((_, g) =>
      pickRows(
        all,
        Array.from({ length: layers }, (_, layer) => layer * groups.length + g),
      ),
    );
  }

  /** Log-probabilities of the token after the prefix and each of the sequences, [batch, vocab]. */
  async nextTokens(prefix: Prefix, sequences: readonly Ids[], signal?: AbortSignal): Promise<Matrix> {
    const graph = { key: "next", use: "frequent" as const, build: () => nextTokenGraph(this.architecture) };
    return (await this.passes.overTree(graph, prefix, sequences, [0], signal)).logProbabilities;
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
    const parts = await this.passes.backwardChunks([...inputs.keys()], span, signal, async (chunk) => {
      const batch = chunk.length;
      const stacked = (matrices: readonly Matrix[]): Matrix => stack(chunk.map((i) => matrices[i]));
      const feeds = {
        ...prefix.feeds,
        ...gradientFeeds(batch, span, this.architecture, options),
        ...(variant.loss === "given" && { logit_gradients: tensorOf(stacked(options.logitGradients ?? [])) }),
        labels: labelsOf(target, batch),
      };
      // No weight's gradient is computed, so the way back costs the same products as the way there.
      return { batch, out: await this.passes.run(graph, stacked(inputs), batch * target.length, feeds, 2) };
    });
    const joined = (name: string, rowsEach = 1): Matrix =>
      stack(parts.map(({ batch, out }) => matrixOf(out[name], batch * rowsEach)));
    return {
      gradient: joined("gradient", span.length),
      logProbabilities: joined("logProbabilities"),
      labelLogits: joined("labelLogits"),
      activations: joined("activations"),
      guesses: parts.flatMap(({ out }) => Array.from(out.guesses.data as Int32Array)),
      ...Object.fromEntries(EXTRAS.filter((name) => name in parts[0].out).map((name) => [name, joined(name)])),
    };
  }

  /** rows · E, from [n, vocab] to [n, width]; or with `transposed`, rows · Eᵀ the other way. */
  timesEmbeddings(rows: Matrix, transposed: boolean): Promise<Matrix> {
    return this.passes.timesEmbeddings(rows, transposed);
  }

  async dispose(): Promise<void> {
    for (const draft of this.drafts.values()) await draft.dispose();
    await this.passes.dispose();
  }

  private whole(ids: Ids, outputs: number): Feeds {
    return packGrid(1, { prefix: 0, length: ids.length, outputs });
  }
}
