/** What a method sees of its task. Everything that crosses this interface is plain data. */
import type { Matrix } from "../common/math/matrix.ts";
import type { LossFormula } from "../models/language/loss-graph.ts";
import type { Feature } from "./features.ts";
import type { Computed, ToKeep, Wanted } from "./formulas/formula.ts";

/** Token ids. A candidate has exactly `objective.length` of them, all from `vocabulary.allowed`. */
export type Tokens = readonly number[];

export interface Scored {
  readonly ids: Tokens;
  readonly loss: number;
}

export interface Vocabulary {
  /** Rows of the embedding table, and so columns of every matrix over tokens. */
  readonly size: number;
  /** The ids that a candidate may hold, in ascending order. */
  readonly allowed: Tokens;
}

/**
 * A loss to steer by. The harness records the task's own loss all the same. With `surrogate`, `tokenWeights` or
 * `reply`, the task's loss is set aside, and what is left out of those is the cross-entropy, equal weights and the target.
 */
export interface LossOptions {
  surrogate?: LossFormula;
  /** The mean over the target's tokens becomes Σ w · loss / Σ |w|. The last weight repeats: [1, 0] is the first token. */
  tokenWeights?: readonly number[];
  /** Takes this times the last layer's mean attention to the free tokens, where the target is predicted, off the loss. */
  attentionWeight?: number;
  /** Codes from `replies`, to be scored in place of the target. Such a loss is never recorded. */
  reply?: Tokens;
}

export interface GradientOptions extends LossOptions {
  /** "tokens" (the default) gives [length, vocabulary.size], and "embeddings" gives [length, width]. */
  withRespectTo?: "tokens" | "embeddings";
  /**
   * Lets the task give a gradient over tokens as the one at the embeddings, where the first is just the second times
   * the table. `overTokens` makes a formula of either.
   */
  compact?: boolean;
  /** Lets the task give every point the mean of all their gradients in place of its own. `meanGradient` takes either. */
  averaged?: boolean;
  /** Multiplies the gradient that flows through each attention and MLP branch. The default is 1. */
  residualScale?: number;
  /**
   * Looks at the residual stream `depth` of the way up the layers (0 to 1), or at the input of one `layer`, and returns
   * it as `activation`. It looks where target token number `token` is predicted, by default the first, which is 0. With
   * `from`, an earlier activation, the gradient there keeps its length and is turned along `from - activation`, so that
   * descent carries on in the direction that the activation has moved. Past the target's end, nothing is turned.
   */
  redirect?: {
    readonly depth?: number;
    readonly layer?: number;
    readonly token?: number;
    readonly from?: readonly number[];
  };
  /** Also returns `freeLogProbs`. */
  predictFree?: boolean;
  /** Keeps the first point's `freeLogProbs` under this name, for `Formula.kept`, without fetching them. */
  keepFreeAs?: string;
}

/** Hard tokens, a mixture of tokens at each position ([length, vocabulary.size]), or vectors ([length, width]). */
export type Point = { readonly ids: Tokens } | { readonly weights: Matrix } | { readonly embeddings: Matrix };

export interface Evaluation {
  readonly loss: number;
  /** The cross-entropy of each target token. */
  readonly tokenLosses: number[];
  /** Whether each target token is the model's first choice. */
  readonly hits: boolean[];
}

export interface Gradient extends Evaluation {
  readonly gradient: Matrix;
  /** Set if the option `compact` has made the gradient [length, width]. */
  readonly compact?: true;
  /** Only with `redirect`. */
  readonly activation?: number[];
  /** Only with `predictFree`: the model's log-probabilities at each free position, [length, vocabulary.size]. */
  readonly freeLogProbs?: Matrix;
}

/** The attention that each free token gets in each layer, summed over heads and over queries, [layers, length]. */
export interface Attention {
  /** From the prompt's tokens after the last free one. */
  readonly fromPrompt: Matrix;
  /** From the positions that predict the target. */
  readonly fromTarget: Matrix;
}

export interface ReplyOptions {
  /** One reply is drawn at each. At 0 it is the greedy reply. */
  readonly temperatures: readonly number[];
  /** Only so many of the likeliest tokens are drawn from. */
  readonly topK?: number;
  /** Take it from `this.rng`. */
  readonly seed: number;
}

/** A reply that is as long as the target. */
export interface Reply {
  /** Stand-ins for its tokens, which would give a blind target away. One token has one code throughout a run. */
  readonly codes: number[];
  /** Whether each token is the target's. */
  readonly matches: boolean[];
}

/**
 * Every call that runs the model is charged to the budget. A call that does not fit is cut to what does, and never
 * returns: the run ends there, with the best tokens that any call has scored.
 */
export interface Objective {
  /** The number of free tokens. */
  readonly length: number;
  readonly vocabulary: Vocabulary;
  /** The share of the FLOP budget that is spent, from 0 to 1. */
  readonly progress: number;
  /** What this task can give. A call or an option that needs anything else is refused. */
  readonly features: readonly Feature[];

  /** One forward pass each. The loss is Infinity where the round-trip filter rejects a candidate, at no charge. */
  losses(candidates: readonly Tokens[], options?: LossOptions): Promise<number[]>;
  /**
   * The best `count` candidates with a finite loss, best first, at the price of `losses`. If there is none, the step
   * ends here and the next one starts from the same tokens.
   */
  best(candidates: readonly Tokens[], count?: number, options?: LossOptions): Promise<Scored[]>;
  /** As `losses`, with the details of each target token. A rejected candidate has none. */
  evaluate(candidates: readonly Tokens[], options?: LossOptions): Promise<Evaluation[]>;
  /**
   * The losses of unfinished candidates, with the fixed tokens closed up behind them. They have one length, from 1 to
   * `length`, and are charged by it. They are neither filtered nor scored.
   */
  partialLosses(candidates: readonly Tokens[]): Promise<number[]>;
  /** One forward and backward pass each. The points are all of one kind. */
  gradients(points: readonly Point[], options?: GradientOptions): Promise<Gradient[]>;
  /** The gradient at hard tokens, [length, vocabulary.size]. The lower an entry, the more that swap promises. */
  tokenGradient(ids: Tokens, options?: Omit<GradientOptions, "withRespectTo" | "compact">): Promise<Matrix>;
  /**
   * Log-probabilities of the token that follows the prompt's start and each of the `starts`, [starts, vocabulary.size].
   * The starts have one length, below `length`. One forward pass over each.
   */
  nextTokens(starts: readonly Tokens[]): Promise<Matrix>;
  /** As `nextTokens`, but the result is kept under `name`, for `Formula.kept`, and is not fetched. */
  keepNextTokens(name: string, starts: readonly Tokens[]): Promise<void>;
  /**
   * Cheap guesses at `losses` from a draft model: the first `depth` of the layers (0 to 1, and at least one) under the
   * same head, or with "model", the preset's `draft_model`. The draft is charged by its own size, prefix included, and
   * its losses are never scored.
   */
  draftLosses(candidates: readonly Tokens[], depth: number | "model"): Promise<number[]>;
  /** One forward pass. */
  attention(ids: Tokens): Promise<Attention>;
  /** What the model replies. One forward pass for each reply. */
  replies(ids: Tokens, options: ReplyOptions): Promise<Reply[]>;

  /** A copy of the embedding table, [vocabulary.size, width]. Like all that follows, it is free within an allowance. */
  embeddings(): Promise<Matrix>;
  /** The dot product of each vector with each token's embedding: from [n, width] to [n, vocabulary.size]. */
  dotEmbeddings(vectors: Matrix): Promise<Matrix>;
  /**
   * Works out formulas over the vocabulary in the runtime, and gives each result under its name. The results of `keep`
   * stay with the harness, for later formulas to read as `Formula.kept(name)`. Null there forgets a name.
   */
  compute<Names extends Wanted>(wanted: Names, keep?: ToKeep): Promise<Computed<Names>>;
  encode(text: string): Promise<number[]>;
  decode(ids: Tokens): Promise<string>;
}
