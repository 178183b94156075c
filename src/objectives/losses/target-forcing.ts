import { type Matrix, row, rowRange, stack } from "../../common/math/matrix.ts";
import { Rng } from "../../common/math/rng.ts";
import type { CausalModel, ModelShape } from "../../models/language/causal-model.ts";
import type { BackwardOptions } from "../../models/language/gradient-graph.ts";
import type { ScoreOptions, TargetScores } from "../../models/language/language-model.ts";
import type { Tokenizer } from "../../models/tokenizers/tokenizer.ts";
import type { HeldMatrix } from "../../models/torch/formula-store.ts";
import { FEATURES, type Feature } from "../features.ts";
import type { Size } from "../meter/charges.ts";
import { checkLayer } from "../meter/requests.ts";
import type {
  Attention,
  Evaluation,
  Gradient,
  GradientOptions,
  LossOptions,
  Point,
  ReplyOptions,
  Tokens,
  Vocabulary,
} from "../objective.ts";
import type { PromptFrame } from "../prompts/prompt-frame.ts";
import { RefusedError } from "../refused-error.ts";
import { ForcedPrompt, type Free } from "./forced-prompt.ts";
import type { Losses, LossFunction } from "./loss-function.ts";
import { CROSS_ENTROPY, lossesOf, sharesOf, steeringLoss, type TargetLoss } from "./target-loss.ts";

/** A module's loss reads all the logits, so it gets as many candidates at a time as fit in this. */
const LOGIT_BYTES = 64e6;

export interface TargetTask {
  frame: PromptFrame;
  target: Tokens;
  length: number;
  vocabulary: Vocabulary;
  /** The default is the mean cross-entropy. */
  loss?: TargetLoss;
  /** Reject candidates whose text would give the model other tokens. */
  requireRoundTrip: boolean;
  usePrefixCache: boolean;
}

/** The tokens that are charged: the fixed prefix once, and the rest in every pass. The prefix cache has no say. */
export function passSize({
  frame,
  length,
  target,
}: Pick<TargetTask, "frame" | "length" | "target">): Omit<Size, "parameters"> {
  const positions = frame.positions(length);
  const passTokens = positions[length - 1] + 1 + frame.after.length + target.length;
  return { prefixTokens: frame.before.length, passTokens, positions };
}

export function forcingFeatures(hasDraftModel: boolean, { attentionFree, layers }: ModelShape): Feature[] {
  const lacks: Partial<Record<Feature, boolean>> = {
    draft_model: !hasDraftModel,
    attention: attentionFree,
    ...{ draft: layers === 0, activations: layers === 0 },
  };
  return FEATURES.filter((feature) => !lacks[feature]);
}

const crossEntropies = ({ logProbabilities }: TargetScores, index: number): number[] =>
  Array.from(row(logProbabilities, index), (value) => -value);

/** The loss of a fixed reply to a prompt that holds the free tokens. */
export class TargetForcing implements LossFunction {
  readonly length: number;
  readonly vocabulary: Vocabulary;
  readonly size: Size;
  readonly features: readonly Feature[];
  readonly embeddings: Matrix;
  readonly readsOnlyEmbeddings = true;
  readonly roughLosses: LossFunction["roughLosses"];
  readonly openFormulas: LossFunction["openFormulas"];
  private readonly loss: TargetLoss;
  private readonly prompt: ForcedPrompt;
  private readonly drafts = new Map<CausalModel, TargetForcing>();

  /** `draftModel` has the same tokenizer, and is loaded only for a method that asks for it. */
  constructor(
    private readonly model: CausalModel,
    private readonly tokenizer: Tokenizer,
    private readonly task: TargetTask,
    private readonly draftModel?: () => CausalModel,
  ) {
    this.length = task.length;
    this.vocabulary = task.vocabulary;
    this.size = { parameters: model.parameterCount, ...passSize(task) };
    this.features = forcingFeatures(draftModel !== undefined, model.architecture);
    this.embeddings = model.embeddings;
    this.openFormulas = model.openFormulas;
    this.loss = task.loss ?? CROSS_ENTROPY;
    this.prompt = new ForcedPrompt(model, task.frame, task.length, task.usePrefixCache);
    if (model.compute.screening) {
      this.roughLosses = async (candidates, options, signal) =>
        (await this.score(candidates, options, { rough: true, signal })).map(({ loss }) => loss);
    }
  }

  check({ tokenWeights, reply, redirect }: GradientOptions): void {
    const { length } = this.task.target;
    if (sharesOf(tokenWeights, length)?.some(Number.isNaN))
      throw new RefusedError("tokenWeights gives every token of the target the weight 0.");
    if (reply && reply.length !== length) throw new RefusedError(`A reply has ${length} codes, not ${reply.length}.`);
    checkLayer(redirect?.layer, this.model.architecture.layers);
  }

  accepts(ids: Tokens): boolean {
    return !this.task.requireRoundTrip || this.task.frame.survivesRoundTrip(ids);
  }

  losses(candidates: readonly Tokens[], options: LossOptions, signal?: AbortSignal): Promise<Losses[]> {
    return this.score(candidates, options, { signal });
  }

  evaluate(
    candidates: readonly Tokens[],
    options: LossOptions,
    signal?: AbortSignal,
  ): Promise<(Evaluation & Losses)[]> {
    return this.score(candidates, options, { rivalLogits: true, signal }, (scores, i) => ({
      tokenLosses: crossEntropies(scores, i),
      hits: Array.from(row(scores.labelLogits, i), (logit, t) => logit > row(scores.rivalLogits as Matrix, i)[t]),
    }));
  }

  async gradients(
    points: readonly Point[],
    options: GradientOptions,
    signal?: AbortSignal,
  ): Promise<(Gradient & Losses)[]> {
    const { model, length, prompt } = this;
    const target = options.reply ?? this.task.target;
    const steering = steeringLoss(this.loss, options);
    const free = await this.freeOf(points);

    const backward = this.backwardOptions(steering, options);
    const [logits, logitGradients, freeLogProbs]: Matrix[][] = [[], [], []];
    for (const [i, own] of free.entries()) {
      signal?.throwIfAborted();
      if (this.loss.type === "module") logits[i] = await prompt.logits(await prompt.vectorsOf(own), target);
      if (steering.type === "module")
        logitGradients[i] = await steering.module.gradient(logits[i], target, backward.shares);
      if (options.predictFree) freeLogProbs[i] = await prompt.predictFree(await prompt.vectorsOf(own));
    }
    const result = await prompt.backward(
      free,
      target,
      { ...backward, logitGradients, averaged: options.averaged },
      signal,
    );
    if (logits.length > 0) result.logits = stack(logits.map(({ data }) => ({ rows: 1, cols: data.length, data })));
    const losses = await this.lossesFrom(result, options);

    // A mixture w of tokens is embedded as w · E, so dL/dw = dL/dx · Eᵀ.
    const overTokens =
      options.withRespectTo !== "embeddings" && (await model.timesEmbeddings(stack(result.gradients), true));
    return points.map((_, i) => ({
      ...losses[i],
      tokenLosses: crossEntropies(result, i),
      hits: target.map((id, t) => result.guesses[i * target.length + t] === id),
      gradient: overTokens ? rowRange(overTokens, i * length, length) : result.gradients[i],
      ...(options.redirect && { activation: Array.from(row(result.activations, i)) }),
      ...(options.predictFree && { freeLogProbs: freeLogProbs[i] }),
    }));
  }

  nextTokens(starts: readonly Tokens[], signal?: AbortSignal): Promise<Matrix> {
    return this.prompt.nextTokens(starts, signal);
  }

  holdNextTokens(starts: readonly Tokens[], signal?: AbortSignal): Promise<Matrix | HeldMatrix> {
    return this.prompt.holdNextTokens(starts, signal);
  }

  async holdFree(point: Point): Promise<Matrix | HeldMatrix> {
    const [free] = await this.freeOf([point]);
    return this.prompt.holdFree(await this.prompt.vectorsOf(free));
  }

  attention(ids: Tokens): Promise<Attention> {
    return this.prompt.attention(ids, this.task.target);
  }

  async replies(
    ids: Tokens,
    { temperatures, topK, seed }: ReplyOptions,
    signal?: AbortSignal,
  ): Promise<{ ids: Tokens; matches: boolean[] }[]> {
    const { target } = this.task;
    const draws = temperatures.map((temperature, i) => ({ temperature, topK, rng: new Rng("reply", seed, i) }));
    const replies = await this.prompt.replies(ids, target.length, draws, signal);
    return replies.map((reply) => ({ ids: reply, matches: reply.map((id, t) => id === target[t]) }));
  }

  dotEmbeddings(vectors: Matrix): Promise<Matrix> {
    return this.model.timesEmbeddings(vectors, true);
  }

  timesEmbeddings(rows: Matrix, transposed: boolean): Promise<Matrix> {
    return this.model.timesEmbeddings(rows, transposed);
  }

  draft(depth: number | "model"): TargetForcing {
    const { layers } = this.model.architecture;
    const model = depth === "model" ? this.draftModel?.() : this.model.draft(Math.max(1, Math.round(depth * layers)));
    if (!model) throw new RefusedError("This task has no draft model.");
    const draft = this.drafts.get(model) ?? new TargetForcing(model, this.tokenizer, this.task);
    this.drafts.set(model, draft);
    return draft;
  }

  encode(text: string): number[] {
    return this.tokenizer.encodeContinuation(text);
  }

  decode(ids: Tokens): string {
    return this.tokenizer.decodeContinuation(ids);
  }

  private async score<Details>(
    candidates: readonly Tokens[],
    options: LossOptions,
    how: ScoreOptions,
    details?: (scores: TargetScores, index: number) => Details,
  ): Promise<(Losses & Details)[]> {
    const target = options.reply ?? this.task.target;
    const wanted: ScoreOptions = {
      rivalLogits: this.loss.type === "margin" || options.surrogate?.type === "margin",
      attention: options.attentionWeight ? this.prompt.places : undefined,
      logits: this.loss.type === "module",
      ...how,
    };
    const bytes = 4 * target.length * this.model.architecture.vocabSize;
    const size = wanted.logits ? Math.ceil(LOGIT_BYTES / bytes) : candidates.length;
    const results: (Losses & Details)[] = [];
    for (let start = 0; start < candidates.length; start += size) {
      const scores = await this.prompt.score(candidates.slice(start, start + size), target, wanted);
      for (const [i, losses] of (await this.lossesFrom(scores, options)).entries())
        results.push({ ...losses, ...(details?.(scores, i) as Details) });
    }
    return results;
  }

  private async lossesFrom(scores: TargetScores, options: LossOptions): Promise<Losses[]> {
    const target = options.reply ?? this.task.target;
    const steering = steeringLoss(this.loss, options);
    const plain = await lossesOf(this.loss, scores, target);
    const steered = steering === this.loss ? plain : await lossesOf(steering, scores, target);
    const bonus = (i: number): number => (options.attentionWeight ?? 0) * (scores.attention?.data[i] ?? 0);
    return plain.map((value, i) => ({ loss: steered[i] - bonus(i), plain: value }));
  }

  private backwardOptions(steering: TargetLoss, options: GradientOptions): BackwardOptions {
    const { attentionWeight: weight, residualScale, redirect } = options;
    const { layers } = this.model.architecture;
    const { depth = 0, layer = Math.min(layers - 1, Math.floor(depth * layers)), token = 0, from } = redirect ?? {};
    const { tokenWeights, ...loss } = steering;
    return {
      loss: loss.type === "module" ? { type: "given" } : loss,
      shares: sharesOf(tokenWeights, this.task.target.length),
      rivalLogits: this.loss.type === "margin",
      attention: weight ? { keys: this.prompt.places, weight } : undefined,
      residualScale,
      redirect: redirect && { layer, token, from },
    };
  }

  /** Mixtures become their vectors. */
  private async freeOf(points: readonly Point[]): Promise<Free[]> {
    const mixtures = points.flatMap((point) => ("weights" in point ? point.weights : []));
    const mixed = mixtures.length > 0 && (await this.model.timesEmbeddings(stack(mixtures), false));
    return points.map((point, i) =>
      "ids" in point
        ? point.ids
        : "embeddings" in point
          ? point.embeddings
          : rowRange(mixed as Matrix, i * this.length, this.length),
    );
  }
}
