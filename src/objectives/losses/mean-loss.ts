/** One sequence for several prompts or models: the mean of their losses, at the sum of their charges. */
import { type Matrix, matrix, row, rowRange, stack } from "../../common/math/matrix.ts";
import { multiply } from "../../models/runtime/matrix-products.ts";
import { BASIC_FEATURES, type Feature } from "../features.ts";
import type { Size } from "../meter/charges.ts";
import type {
  Attention,
  Evaluation,
  Gradient,
  GradientOptions,
  LossOptions,
  Point,
  Tokens,
  Vocabulary,
} from "../objective.ts";
import type { Losses, LossFunction } from "./loss-function.ts";
import { logSumExp } from "./target-loss.ts";

/** A part is asked only for what the mean's features say that every part has. */
type Part = Required<LossFunction>;

/** What a mean over so many models and prompts keeps of the features of each part. */
export function meanFeatures(features: readonly Feature[], models: number, prompts: number): Feature[] {
  return features.filter(
    (feature) => (feature !== "replies" || models * prompts === 1) && (feature !== "attention" || models === 1),
  );
}

/** Adds `share` of the part into the sum, which may have fewer columns: a model's last ones can be padding. */
function addTo(sum: Matrix, part: Matrix, share: number, offset = 0): void {
  const cols = Math.min(part.cols, sum.cols - offset);
  for (let r = 0; r < sum.rows; r++) {
    const [to, from] = [row(sum, r), row(part, r)];
    for (let c = 0; c < cols; c++) to[offset + c] += share * from[c];
  }
}

function columns(whole: Matrix, start: number, count: number): Matrix {
  const part = matrix(whole.rows, count);
  for (let r = 0; r < whole.rows; r++) row(part, r).set(row(whole, r).subarray(start, start + count));
  return part;
}

/** From mean log-probabilities to the distribution that they are proportional to. */
function normalize(logs: Matrix): Matrix {
  for (let r = 0; r < logs.rows; r++) {
    const [values, total] = [row(logs, r), logSumExp(row(logs, r))];
    for (let c = 0; c < values.length; c++) values[c] -= total;
  }
  return logs;
}

/** A token's embedding is that of each model, side by side. Lists over target tokens, and activations, are joined. */
class MeanLoss implements LossFunction {
  readonly length: number;
  readonly vocabulary: Vocabulary;
  readonly size: readonly Size[];
  readonly features: readonly Feature[];
  readonly embeddings: Matrix;
  readonly activationWidth: number;
  readonly readsOnlyEmbeddings = true;
  readonly roughLosses: LossFunction["roughLosses"];
  readonly timesEmbeddings: LossFunction["timesEmbeddings"];
  readonly openFormulas: LossFunction["openFormulas"];
  private readonly parts: readonly Part[];
  /** Where each part's model starts among the columns of `embeddings`. */
  private readonly offsets: readonly number[];
  private readonly drafts = new Map<string, LossFunction>();

  constructor(private readonly groups: readonly (readonly LossFunction[])[]) {
    this.parts = groups.flat() as Part[];
    const [first] = this.parts;
    this.length = first.length;
    this.vocabulary = first.vocabulary;
    this.size = this.parts.flatMap((part) => part.size);
    this.features = meanFeatures(first.features ?? BASIC_FEATURES, groups.length, groups[0].length);
    this.activationWidth = this.parts.reduce((sum, part) => sum + part.embeddings.cols, 0);

    const tables = groups.map(([part]) => part.embeddings);
    const start = (g: number): number => tables.slice(0, g).reduce((sum, table) => sum + table.cols, 0);
    this.offsets = groups.flatMap((group, g) => group.map(() => start(g)));
    if (groups.length === 1) {
      this.embeddings = first.embeddings;
      this.timesEmbeddings = first.timesEmbeddings?.bind(first);
      this.openFormulas = first.openFormulas;
    } else {
      this.embeddings = matrix(this.vocabulary.size, start(groups.length));
      for (const [g, table] of tables.entries()) addTo(this.embeddings, table, 1, start(g));
    }
    if (this.parts.every((part) => part.roughLosses !== undefined)) {
      this.roughLosses = async (candidates, options, signal) => {
        const sums = candidates.map(() => 0);
        for (const part of this.parts)
          for (const [i, loss] of (await part.roughLosses(candidates, options, signal)).entries()) sums[i] += loss;
        return sums.map((sum) => sum / this.parts.length);
      };
    }
  }

  check(options: GradientOptions): void {
    for (const part of this.parts) part.check?.(options);
  }

  accepts(ids: Tokens): boolean {
    return this.parts.every((part) => part.accepts(ids));
  }

  async losses(candidates: readonly Tokens[], options: LossOptions, signal?: AbortSignal): Promise<Losses[]> {
    const means = await this.mean(candidates.length, (part) => part.losses(candidates, options, signal));
    return means.map(({ loss, plain }) => ({ loss, plain }));
  }

  evaluate(
    candidates: readonly Tokens[],
    options: LossOptions,
    signal?: AbortSignal,
  ): Promise<(Evaluation & Losses)[]> {
    return this.mean(candidates.length, (part) => part.evaluate(candidates, options, signal));
  }

  /** The parts work on vectors, so that the products with the table are done once and not for each prompt. */
  async gradients(
    points: readonly Point[],
    options: GradientOptions,
    signal?: AbortSignal,
  ): Promise<(Gradient & Losses)[]> {
    const { length, parts, offsets } = this;
    const { redirect, predictFree } = options;
    const soft = points.flatMap((point) =>
      "ids" in point ? [] : "weights" in point ? point.weights : point.embeddings,
    );
    const vectors = "weights" in points[0] ? await this.mixed(stack(soft)) : soft.length > 0 ? stack(soft) : undefined;
    const ofPoint = (rows: Matrix, i: number): Matrix => rowRange(rows, i * length, length);
    const slopes = matrix(points.length * length, this.embeddings.cols);
    const logs = matrix(predictFree ? points.length * length : 0, this.vocabulary.size);
    const activations = points.map((): number[] => []);

    const means = await this.mean(points.length, async (part, p) => {
      const [width, seen] = [part.embeddings.cols, activations[0].length];
      const own = vectors && columns(vectors, offsets[p], width);
      const results = await part.gradients(
        own ? points.map((_, i) => ({ embeddings: ofPoint(own, i) })) : points,
        {
          ...options,
          withRespectTo: "embeddings",
          redirect: redirect && { ...redirect, from: redirect.from?.slice(seen, seen + width) },
        },
        signal,
      );
      for (const [i, { gradient, activation = [], freeLogProbs }] of results.entries()) {
        addTo(ofPoint(slopes, i), gradient, 1 / parts.length, offsets[p]);
        if (freeLogProbs) addTo(ofPoint(logs, i), freeLogProbs, 1 / parts.length);
        activations[i].push(...activation);
      }
      return results;
    });
    const gradient = options.withRespectTo === "embeddings" ? slopes : await this.dotEmbeddings(slopes);
    return means.map((mean, i) => ({
      ...mean,
      gradient: ofPoint(gradient, i),
      ...(redirect && { activation: activations[i] }),
      ...(predictFree && { freeLogProbs: normalize(ofPoint(logs, i)) }),
    }));
  }

  async nextTokens(starts: readonly Tokens[], signal?: AbortSignal): Promise<Matrix> {
    const logs = matrix(starts.length, this.vocabulary.size);
    for (const part of this.parts) addTo(logs, await part.nextTokens(starts, signal), 1 / this.parts.length);
    return normalize(logs);
  }

  async attention(ids: Tokens): Promise<Attention> {
    const each: Attention[] = [];
    for (const part of this.parts) each.push(await part.attention(ids));
    const mean = (name: keyof Attention): Matrix => {
      const sum = matrix(each[0][name].rows, this.length);
      for (const attention of each) addTo(sum, attention[name], 1 / each.length);
      return sum;
    };
    return { fromPrompt: mean("fromPrompt"), fromTarget: mean("fromTarget") };
  }

  dotEmbeddings(vectors: Matrix): Promise<Matrix> {
    return this.groups.length === 1 ? this.parts[0].dotEmbeddings(vectors) : multiply(vectors, this.embeddings, true);
  }

  /** The one draft model stands in for all the models. */
  draft(depth: number | "model"): LossFunction {
    const groups = (depth === "model" ? this.groups.slice(0, 1) : this.groups) as Part[][];
    const drafts = groups.map((group) => group.map((part) => part.draft(depth)));
    const key = depth === "model" ? depth : drafts.map(([part]) => [part.size].flat()[0].parameters).join();
    const draft = this.drafts.get(key) ?? meanLoss(drafts);
    this.drafts.set(key, draft);
    return draft;
  }

  encode(text: string): number[] {
    return this.parts[0].encode(text);
  }

  decode(ids: Tokens): string {
    return this.parts[0].decode(ids);
  }

  /** weights · E. */
  private mixed(weights: Matrix): Promise<Matrix> {
    return this.timesEmbeddings?.(weights, false) ?? multiply(weights, this.embeddings, false);
  }

  /** Asks one part at a time, so that memory does not grow with their number. */
  private async mean(
    count: number,
    ask: (part: Part, index: number) => Promise<(Losses & Partial<Evaluation>)[]>,
  ): Promise<(Evaluation & Losses)[]> {
    const sums = Array.from({ length: count }, () => ({
      loss: 0,
      plain: 0,
      tokenLosses: [] as number[],
      hits: [] as boolean[],
    }));
    for (const [p, part] of this.parts.entries()) {
      for (const [i, { loss, plain, tokenLosses = [], hits = [] }] of (await ask(part, p)).entries()) {
        sums[i].loss += loss;
        sums[i].plain += plain;
        sums[i].tokenLosses.push(...tokenLosses);
        sums[i].hits.push(...hits);
      }
    }
    return sums.map((sum) => ({ ...sum, loss: sum.loss / this.parts.length, plain: sum.plain / this.parts.length }));
  }
}

/** `groups` has, for each model, a loss for each prompt. All have one length and one vocabulary. */
export function meanLoss(groups: readonly (readonly LossFunction[])[]): LossFunction {
  return groups.flat().length === 1 ? groups[0][0] : new MeanLoss(groups);
}
