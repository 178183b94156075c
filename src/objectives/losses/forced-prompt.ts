/** One prompt with free spans in one language model: it lays the tokens out, and keeps the prefix's cache. */
import { freeMemory } from "../../common/free-memory.ts";
import { highest } from "../../common/math/lowest.ts";
import { type Matrix, matrix, pickRows, row, rowRange, stack } from "../../common/math/matrix.ts";
import type { Rng } from "../../common/math/rng.ts";
import type { CachedPrefix, CausalModel, Likeliest } from "../../models/language/causal-model.ts";
import { drawToken } from "../../models/language/draw-token.ts";
import type { BackwardOptions } from "../../models/language/gradient-graph.ts";
import type { EmbeddingGradients, ScoreOptions, TargetScores } from "../../models/language/language-model.ts";
import type { HeldMatrix } from "../../models/torch/formula-store.ts";
import type { Attention, Tokens } from "../objective.ts";
import type { Frame } from "../prompts/frame.ts";

/** The free tokens, or vectors in their place, [length, width]. */
export type Free = Tokens | Matrix;

const range = (start: number, end: number): number[] => Array.from({ length: end - start }, (_, i) => start + i);

export class ForcedPrompt {
  /** Where each free token stands in the whole prompt. */
  readonly places: readonly number[];
  /** The tokens before the first free one that go through the model in every pass: none, if they are cached. */
  private readonly lead: Tokens;
  /** Where each free token stands in a pass. */
  private readonly rows: readonly number[];
  private everyToken: { ids: Tokens; mask: Float32Array } | undefined;
  private prefix: Promise<CachedPrefix> | undefined;

  constructor(
    private readonly model: CausalModel,
    private readonly frame: Frame,
    length: number,
    usePrefixCache: boolean,
  ) {
    this.lead = usePrefixCache ? [] : frame.before;
    this.rows = frame.positions(length).map((at) => this.lead.length + at);
    this.places = frame.positions(length).map((at) => frame.before.length + at);
  }

  async score(candidates: readonly Tokens[], target: Tokens, options: ScoreOptions): Promise<TargetScores> {
    return this.model.score(
      await this.cached(),
      candidates.map((ids) => this.pass(ids)),
      target,
      options,
    );
  }

  /** The gradient of each point is [length, width]. With `averaged`, all may be given their mean. */
  async backward(
    free: readonly Free[],
    target: Tokens,
    { averaged, ...options }: BackwardOptions & { averaged?: boolean },
    signal?: AbortSignal,
  ): Promise<Omit<EmbeddingGradients, "gradient"> & { gradients: Matrix[] }> {
    const [{ model, rows }, prefix] = [this, await this.cached()];
    if (model.backwardAt) {
      const sequences = free.map((own) =>
        this.pass("data" in own ? rows.map(() => 0) : own).concat(target.slice(0, -1)),
      );
      const soft = free.filter((own) => "data" in own);
      const inputs = { sequences, rows, vectors: soft.length > 0 ? stack(soft) : undefined, averaged };
      const { gradient, ...rest } = await model.backwardAt(prefix, inputs, target, options, signal);
      if (inputs.vectors) freeMemory(inputs.vectors.data);
      return {
        ...rest,
        gradients: free.map((_, i) => (averaged ? gradient : rowRange(gradient, i * rows.length, rows.length))),
      };
    }
    const inputs = await this.embedded(await Promise.all(free.map((own) => this.vectorsOf(own))), target);
    const { gradient, ...rest } = await model.backward(prefix, inputs, target, options, signal);
    const gradients = inputs.map((input, i) =>
      pickRows(
        gradient,
        rows.map((at) => i * input.rows + at),
      ),
    );
    return { ...rest, gradients };
  }

  async vectorsOf(free: Free): Promise<Matrix> {
    return "data" in free ? free : this.model.embed(free);
  }

  /** The logits that predict the target, [target, vocab]. */
  async logits(vectors: Matrix, target: Tokens): Promise<Matrix> {
    const [input] = await this.embedded([vectors], target);
    return this.model.predict(await this.cached(), input, target.length, "logits");
  }

  /** The log-probabilities at each free position, [length, vocab]. */
  async predictFree(vectors: Matrix): Promise<Matrix> {
    const { model, places } = this;
    const [first, last] = [places[0], places[places.length - 1]];
    if (last === 0) return this.uniform(1);
    const [prefix, input] = await this.upToLastFree(vectors);
    const predicted = await model.predict(prefix, input, last - Math.max(0, first - 1), "logProbabilities");
    const all = first === 0 ? stack([this.uniform(1), predicted]) : predicted;
    return pickRows(
      all,
      places.map((at) => at - first),
    );
  }

  /** As `predictFree`, left with the model if it can hold that, and if the result is just the last rows of its pass. */
  async holdFree(vectors: Matrix): Promise<Matrix | HeldMatrix> {
    const { model, places } = this;
    const isOneSpan = places[0] > 0 && places[places.length - 1] - places[0] === places.length - 1;
    if (!model.holdLogProbabilities || !isOneSpan) return this.predictFree(vectors);
    return model.holdLogProbabilities(...(await this.upToLastFree(vectors)), places.length);
  }

  /** As `nextTokens`, left with the model if it can hold that. */
  async holdNextTokens(starts: readonly Tokens[], signal?: AbortSignal): Promise<Matrix | HeldMatrix> {
    const { model } = this;
    const asked = model.holdNextTokens && (await this.continuing(starts));
    return (asked && model.holdNextTokens?.(...asked, signal)) ?? this.nextTokens(starts, signal);
  }

  async nextTokens(starts: readonly Tokens[], signal?: AbortSignal): Promise<Matrix> {
    const asked = await this.continuing(starts);
    return asked ? this.model.nextTokens(...asked, signal) : this.uniform(starts.length);
  }

  async attention(ids: Tokens, target: Tokens): Promise<Attention> {
    const prompt = this.pass(ids);
    const sequence = prompt.concat(target.slice(0, -1));
    const groups = [
      range(prompt.length - this.frame.after.length, prompt.length),
      range(prompt.length - 1, sequence.length),
    ];
    const [fromPrompt, fromTarget] = (await this.model.attention(await this.cached(), sequence, groups)).map((all) => {
      const free = range(0, all.rows).flatMap((layer) => this.places.map((at) => row(all, layer)[at]));
      return matrix(all.rows, ids.length, Float32Array.from(free));
    });
    return { fromPrompt, fromTarget };
  }

  /** One reply of `length` tokens for each way of drawing. */
  async replies(
    ids: Tokens,
    length: number,
    draws: readonly { temperature: number; topK?: number; rng: Rng }[],
    signal?: AbortSignal,
  ): Promise<number[][]> {
    const sequences = draws.map(() => this.pass(ids));
    const wanted = draws.map(({ temperature, topK = Infinity }) => (temperature === 0 ? 1 : topK));
    const k = Math.min(this.model.architecture.vocabSize, Math.max(...wanted));
    for (let t = 0; t < length; t++) {
      for (const [i, { ids, values }] of (await this.likeliest(sequences, k, signal)).entries()) {
        // By id, so that a draw depends on neither k nor the engine.
        const order = Array.from(ids.keys()).sort((a, b) => ids[a] - ids[b]);
        const logits = Float32Array.from(order, (place) => values[place]);
        sequences[i].push(ids[order[drawToken(logits, { ...draws[i], topP: 1 })]]);
      }
    }
    return sequences.map((sequence) => sequence.slice(-length));
  }

  private async likeliest(sequences: readonly Tokens[], k: number, signal?: AbortSignal): Promise<Likeliest[]> {
    const [{ model }, prefix] = [this, await this.cached()];
    if (model.likeliestTokens) return model.likeliestTokens(prefix, sequences, k, signal);
    const next = await model.nextTokens(prefix, sequences, signal);
    this.everyToken ??= { ids: range(0, next.cols), mask: new Float32Array(next.cols).fill(1) };
    const { everyToken } = this;
    return sequences.map((_, i) => {
      const line = row(next, i);
      const ids = highest(line, k, everyToken.ids, everyToken.mask);
      return { ids, values: Float32Array.from(ids, (id) => line[id]) };
    });
  }

  /** The prefix and the sequences whose next tokens follow the `starts`. Undefined if no token comes before those. */
  private async continuing(starts: readonly Tokens[]): Promise<[CachedPrefix, Tokens[]] | undefined> {
    const { model, frame } = this;
    if (starts[0].length > 0) return [await this.cached(), starts.map((ids) => this.lead.concat(frame.inside(ids)))];
    if (frame.before.length === 0) return undefined;
    return [await model.prefix([]), Array(starts.length).fill(frame.before)];
  }

  /** A pass that ends before the last free token. The token before the first predicts that, so it leaves the cache. */
  private async upToLastFree(vectors: Matrix): Promise<[CachedPrefix, Matrix]> {
    const { model, places } = this;
    const cached = await this.cached();
    const prefix = model.shortened(cached, Math.max(0, cached.length - 1));
    const [whole] = await this.embedded([vectors], []);
    const taken = await model.embed(this.frame.before.slice(prefix.length, cached.length));
    return [prefix, stack([taken, rowRange(whole, 0, places[places.length - 1] - cached.length)])];
  }

  /** The prompt, less what is cached. */
  private pass(ids: Tokens): number[] {
    const { frame, lead } = this;
    if (ids.length === this.rows.length) return lead.concat(frame.inside(ids), frame.after);
    return frame.around(ids).slice(frame.before.length - lead.length);
  }

  /** For each of `free`, a pass with those vectors at the free positions, and then all but the last token of the target. */
  private async embedded(free: readonly Matrix[], target: Tokens): Promise<Matrix[]> {
    const fixed = await this.model.embed(this.pass(this.rows.map(() => 0)).concat(target.slice(0, -1)));
    return free.map((vectors) => {
      const input = stack([fixed]);
      for (const [i, at] of this.rows.entries()) row(input, at).set(row(vectors, i));
      return input;
    });
  }

  /** A model predicts nothing from no tokens, so every token is then equally likely. */
  private uniform(rows: number): Matrix {
    const { vocabSize } = this.model.architecture;
    return matrix(rows, vocabSize, new Float32Array(rows * vocabSize).fill(-Math.log(vocabSize)));
  }

  private cached(): Promise<CachedPrefix> {
    this.prefix ??= this.model.prefix(this.frame.before.slice(this.lead.length));
    return this.prefix;
  }
}
