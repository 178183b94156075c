import { type Matrix, matrix, pickRows, row } from "../../common/math/matrix.ts";
import { multiply } from "../../models/runtime/matrix-products.ts";
import { BASIC_FEATURES, type Feature } from "../features.ts";
import type { Losses, LossFunction } from "../losses/loss-function.ts";
import type { Gradient, GradientOptions, LossOptions, Point, Tokens, Vocabulary } from "../objective.ts";
import type { LocalModel, SeededTerm, SoftSequence, Term } from "./term.ts";

/** A text in one tokenizer's ids, some of which may be swapped. */
export interface EditableText {
  /** All of its ids, special tokens included. */
  readonly ids: Tokens;
  /** Where the free tokens stand among them. */
  readonly positions: readonly number[];
  /** The tokens that may be swapped in. With a whole vocabulary, the method works in the tokenizer's own ids. */
  readonly replacements: Tokens | Vocabulary;
  /** The text with these tokens at the free positions. */
  render(free: Tokens): string;
  accepts(free: Tokens): boolean;
}

export interface WeightedTerm {
  readonly term: Term;
  readonly seeded: SeededTerm;
  readonly weight: number;
}

/** A term that reads the text's own ids. Its embeddings are the columns from `offset` on. */
interface Reader extends WeightedTerm {
  readonly table: Matrix;
  readonly offset: number;
}

export const TEXT_FEATURES: readonly Feature[] = [...BASIC_FEATURES, "partial"];

const indexOfLargest = (values: Float32Array): number =>
  values.reduce((best, value, i) => (value > values[best] ? i : best), 0);

/**
 * A weighted sum of terms, over the free tokens of a text.
 *
 * Given a list of replacements, a method sees a small vocabulary of its own, with only those and the text's own tokens.
 * The embedding of a token is that of each model which shares the text's tokenizer, side by side. The other terms get
 * the rendered text, and so add to the loss but not to the gradient.
 */
export class TextLoss implements LossFunction {
  readonly features: readonly Feature[] = TEXT_FEATURES;
  readonly length: number;
  readonly vocabulary: Vocabulary;
  readonly size: LossFunction["size"];
  readonly embeddings: Matrix;
  /** The free tokens as they stand in the text. */
  readonly start: Tokens;
  /** The tokenizer's id for each of the method's. */
  private readonly tokens: Tokens;
  private readonly readers: Reader[] = [];
  private readonly others: WeightedTerm[] = [];

  constructor(
    protected readonly text: EditableText,
    private readonly model: LocalModel,
    terms: readonly WeightedTerm[],
  ) {
    const own = text.positions.map((position) => text.ids[position]);
    const { replacements } = text;
    const whole = "allowed" in replacements;
    this.tokens = whole ? [...Array(replacements.size).keys()] : [...new Set([...replacements, ...own])];
    this.start = own.map((id) => this.tokens.indexOf(id));
    this.length = own.length;
    this.vocabulary = whole ? replacements : { size: this.tokens.length, allowed: [...this.tokens.keys()] };
    const parameters = terms.reduce((sum, { term }) => sum + term.parameters, 0);
    this.size = { parameters, prefixTokens: 0, passTokens: text.ids.length };

    let width = 0;
    for (const weighted of terms) {
      const { local } = weighted.term;
      if (local?.tokenizerHash !== model.tokenizerHash) this.others.push(weighted);
      else {
        this.readers.push({ ...weighted, table: local.embeddings, offset: width });
        width += local.embeddings.cols;
      }
    }
    this.embeddings = whole && this.readers.length === 1 ? this.readers[0].table : this.joinTables(width);
  }

  render(ids: Tokens): string {
    return this.text.render(this.trueIds(ids));
  }

  accepts(ids: Tokens): boolean {
    return this.text.accepts(this.trueIds(ids));
  }

  async losses(candidates: readonly Tokens[], _options: LossOptions, signal?: AbortSignal): Promise<Losses[]> {
    const totals = await this.lossesOfOthers(candidates, signal);
    const sequences = candidates.map((ids) => this.sequence(ids));
    for (const { seeded, weight } of this.readers)
      for (const [i, loss] of ((await seeded.ofIds?.(sequences, signal)) ?? []).entries()) totals[i] += weight * loss;
    return totals.map((loss) => ({ loss, plain: loss }));
  }

  async gradients(
    points: readonly Point[],
    options: GradientOptions,
    signal?: AbortSignal,
  ): Promise<(Gradient & Losses)[]> {
    const { length, embeddings, tokens } = this;
    const { positions } = this.text;
    const resolved: { ids: Tokens; vectors: Matrix }[] = [];
    for (const point of points) resolved.push(await this.resolve(point));
    const totals = await this.lossesOfOthers(
      resolved.map(({ ids }) => ids),
      signal,
    );
    const slopes = points.map(() => matrix(length, embeddings.cols));
    // Of several models, none has the activation that `redirect` is about.
    const steering = this.readers.length === 1 ? options : { residualScale: options.residualScale };
    const hits = points.map(() => this.others.length === 0);
    const activations: (Float32Array | undefined)[] = [];
    const asLabels: { point: number; weight: number; labelGradient: Matrix }[] = [];

    for (const { seeded, weight, table, offset } of this.readers) {
      const inputs = points.map((point, i): SoftSequence => {
        const ids = this.sequence(resolved[i].ids);
        const embedded = pickRows(table, ids);
        for (const [n, position] of positions.entries())
          row(embedded, position).set(row(resolved[i].vectors, n).subarray(offset, offset + table.cols));
        return {
          ids,
          embedded,
          ...("weights" in point && { mixtures: { positions, tokens, weights: point.weights } }),
        };
      });
      const results = (await seeded.gradients?.(inputs, steering, signal)) ?? [];
      for (const [i, { loss, gradient, labelGradient, reached, activation }] of results.entries()) {
        hits[i] &&= reached === true;
        activations[i] = activation;
        totals[i] += weight * loss;
        for (const [n, position] of positions.entries())
          row(slopes[i], n).set(
            row(gradient, position).map((slope) => weight * slope),
            offset,
          );
        if (labelGradient) asLabels.push({ point: i, weight, labelGradient });
      }
    }

    if (options.withRespectTo !== "embeddings") {
      for (const [i, slope] of slopes.entries()) slopes[i] = await this.dotEmbeddings(slope);
      for (const { point, weight, labelGradient } of asLabels)
        this.addLabelSlopes(slopes[point], weight, labelGradient);
    }
    return totals.map((loss, i) => ({
      loss,
      plain: loss,
      tokenLosses: [loss],
      hits: [hits[i]],
      gradient: slopes[i],
      ...(activations[i] && { activation: [...activations[i]] }),
      ...(options.predictFree && { freeLogProbs: this.uniform(length) }),
    }));
  }

  /** No token is likelier than another. */
  async nextTokens(starts: readonly Tokens[]): Promise<Matrix> {
    return this.uniform(starts.length);
  }

  dotEmbeddings(vectors: Matrix): Promise<Matrix> {
    return multiply(vectors, this.embeddings, true);
  }

  /** There is no cheaper model, so a draft costs the full price. */
  draft(_depth: number): LossFunction {
    return this;
  }

  /** Tokens outside the method's vocabulary are left out. */
  encode(text: string): number[] {
    return this.model.tokenizer
      .encodeContinuation(text)
      .map((id) => this.tokens.indexOf(id))
      .filter((id) => id >= 0);
  }

  decode(ids: Tokens): string {
    return this.model.tokenizer.decode(this.trueIds(ids));
  }

  private uniform(rows: number): Matrix {
    const { size } = this.vocabulary;
    return matrix(rows, size, new Float32Array(rows * size).fill(-Math.log(size)));
  }

  private joinTables(width: number): Matrix {
    const joined = matrix(this.tokens.length, width);
    for (const { table, offset } of this.readers)
      for (const [i, id] of this.tokens.entries()) joined.data.set(row(table, id), i * width + offset);
    return joined;
  }

  private trueIds(ids: Tokens): number[] {
    return Array.from(ids, (id) => this.tokens[id]);
  }

  /** The positions that an unfinished candidate has not reached are left out. */
  private sequence(ids: Tokens): number[] {
    const sequence = [...this.text.ids];
    for (const [n, position] of this.text.positions.entries()) sequence[position] = this.tokens[ids[n]] ?? -1;
    return sequence.filter((id) => id >= 0);
  }

  private async lossesOfOthers(candidates: readonly Tokens[], signal?: AbortSignal): Promise<number[]> {
    const totals = candidates.map(() => 0);
    const texts =
      this.others.length > 0 ? candidates.map((ids) => this.render(ids.concat(this.start.slice(ids.length)))) : [];
    for (const { seeded, weight } of this.others)
      for (const [i, loss] of (await seeded.ofTexts(texts, signal)).entries()) totals[i] += weight * loss;
    return totals;
  }

  /** A point's vectors, and the tokens that stand for it where hard ones are needed: the heaviest, or the nearest. */
  private async resolve(point: Point): Promise<{ ids: Tokens; vectors: Matrix }> {
    if ("ids" in point) return { ids: point.ids, vectors: pickRows(this.embeddings, point.ids) };
    const vectors = "weights" in point ? await multiply(point.weights, this.embeddings, false) : point.embeddings;
    if (this.others.length === 0 && !this.readers.some(({ term }) => term.predictsTokens))
      return { ids: this.start, vectors };
    if ("weights" in point) return { ids: this.start.map((_, n) => indexOfLargest(row(point.weights, n))), vectors };
    const halves = this.tokens.map((_, id) => row(this.embeddings, id).reduce((sum, x) => sum + (x * x) / 2, 0));
    const dots = await this.dotEmbeddings(point.embeddings);
    const ids = this.start.map((_, n) => indexOfLargest(row(dots, n).map((dot, id) => dot - halves[id])));
    return { ids, vectors };
  }

  private addLabelSlopes(slopes: Matrix, weight: number, labelGradient: Matrix): void {
    for (const [n, position] of this.text.positions.entries()) {
      if (position === 0) continue;
      const [sum, surprise] = [row(slopes, n), row(labelGradient, position - 1)];
      for (let id = 0; id < sum.length; id++) sum[id] += weight * surprise[this.tokens[id]];
    }
  }
}
