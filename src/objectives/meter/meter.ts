import { freeArraysIn } from "../../common/free-memory.ts";
import { type Matrix, matrix, stack } from "../../common/math/matrix.ts";
import type { Feature } from "../features.ts";
import { Calculator } from "../formulas/calculator.ts";
import { checkName } from "../formulas/terms.ts";
import type { Losses, LossFunction } from "../losses/loss-function.ts";
import type {
  Evaluation,
  Gradient,
  GradientOptions,
  LossOptions,
  Objective,
  Point,
  Reply,
  ReplyOptions,
  Scored,
  Tokens,
} from "../objective.ts";
import { Allowance, allowances, type FreeWork } from "./allowance.ts";
import { gradientFlops, passFlops, startFlops } from "./charges.ts";
import { type GradientTable, RememberedGradients } from "./remembered-gradients.ts";
import { type LossTable, RememberedLosses } from "./remembered-losses.ts";
import { ReplyCodes } from "./reply-codes.ts";
import { type QueueOptions, RequestQueue } from "./request-queue.ts";
import { RefusedError, Requests } from "./requests.ts";
import { Scorekeeper } from "./scorekeeper.ts";
import { screen } from "./screening.ts";

/** Thrown by `best` when no candidate can be chosen. The run loop catches it and tries another step. */
export class NoCandidateError extends Error {
  override name = "NoCandidateError";

  constructor(readonly reason: "round_trip_rejections" | "non_finite_losses") {
    super(`No candidate can be chosen (${reason}).`);
  }
}

/** A text is counted before it is encoded. */
const CHARACTERS_PER_TOKEN = 8;

const finiteOrInfinity = (loss: number): number => (Number.isFinite(loss) ? loss : Infinity);

export interface MeterOptions extends QueueOptions {
  start: Scored;
  signal?: AbortSignal;
}

/** A meter between two steps. */
export interface MeterState {
  spent: bigint;
  /** For each prefix that has been charged, the depth of its draft, or null for the task itself. */
  prefixes: (number | "model" | null)[];
  best: Scored;
  current: Scored;
  /** What the method's formulas have kept. Absent if there is nothing. */
  kept?: Map<string, Matrix>;
  /** The token that each code of a reply stands for. Absent if there are none. */
  replyTokens?: number[];
  /** What it has used of its allowance. Checkpoints of the first release lack it. */
  free?: FreeWork;
  /** A loss's last digits depend on its batch, so a resumed run must recall just what it would have. Absent up to 0.1. */
  remembered?: { losses: LossTable; gradients: GradientTable };
}

/** Stands between a method and a loss function: it checks each request, charges for it, and keeps the score. */
export class Meter {
  /** The method's handle. It holds only closures and copies, so nothing of the harness is reachable through it. */
  readonly objective: Objective;
  readonly scores: Scorekeeper;
  private readonly queue: RequestQueue;
  private readonly requests: Requests;
  private readonly calculator: Calculator;
  private readonly allowance: Allowance;
  private readonly codes = new ReplyCodes();
  private readonly remembered = { losses: new RememberedLosses(), gradients: new RememberedGradients() };
  private readonly depths = new Map<LossFunction, number | "model">();
  private readonly signal: AbortSignal | undefined;

  constructor(
    private readonly task: LossFunction,
    options: MeterOptions,
  ) {
    const queue = new RequestQueue(options);
    const requests = new Requests(task, this.codes);
    this.queue = queue;
    this.requests = requests;
    this.signal = options.signal;
    const allowance = new Allowance(task, options.maxFlops);
    this.allowance = allowance;
    this.calculator = new Calculator(task, allowance);
    this.scores = new Scorekeeper(options.start);
    const table = task.embeddings;
    this.objective = Object.freeze<Objective>({
      length: task.length,
      vocabulary: Object.freeze({ size: task.vocabulary.size, allowed: [...task.vocabulary.allowed] }),
      features: Object.freeze([...requests.features]),
      get progress() {
        return Number(queue.budget.spent) / Number(queue.budget.limit);
      },
      losses: async (candidates, options) => this.losses(requests.candidates(candidates), requests.options(options)),
      best: async (candidates, count = 1, options) =>
        this.best(requests.candidates(candidates), count, requests.options(options)),
      evaluate: async (candidates, options) =>
        this.evaluate(requests.candidates(candidates), requests.options(options)),
      partialLosses: async (candidates) => {
        requests.need("partial", "partialLosses()");
        return this.unscored(task, requests.partials(candidates));
      },
      gradients: async (points, options) => this.gradients(requests.points(points), requests.options(options)),
      tokenGradient: async (ids, options) => {
        const settings = { ...requests.options(options), withRespectTo: "tokens" as const, compact: false };
        return (await this.gradients([{ ids: requests.tokens(ids) }], settings))[0].gradient;
      },
      nextTokens: async (starts) => this.nextTokens(requests.starts(starts)),
      keepNextTokens: async (name, starts) => this.keepNextTokens(checkName(name), requests.starts(starts)),
      draftLosses: async (candidates, depth) =>
        this.unscored(this.draft(requests.depth(depth)), requests.candidates(candidates)),
      attention: async (given) => {
        const [able, ids] = [this.having("attention", "attention"), requests.tokens(given)];
        return queue.charged(task, passFlops(task.size), [ids], () => able.attention(ids));
      },
      replies: async (ids, options) => this.replies(requests.tokens(ids), requests.replyOptions(options)),
      dotEmbeddings: async (given) => {
        const vectors = requests.vectors(given);
        return this.free(async () => {
          allowance.takeMatrices(vectors.rows * table.rows, vectors.rows);
          return task.dotEmbeddings(vectors);
        });
      },
      compute: async (wanted, keep) => this.free(this.calculator.prepare(wanted, keep)),
      embeddings: async () => {
        allowance.takeMatrices(table.rows * table.cols);
        return matrix(table.rows, table.cols, table.data.slice());
      },
      encode: async (given) => {
        const text = String(given);
        allowance.takeText(text.length / CHARACTERS_PER_TOKEN);
        return task.encode(text);
      },
      decode: async (ids) => {
        allowance.takeText(Number(ids?.length));
        return task.decode(ids);
      },
    });
    allowances.set(this.objective, allowance);
  }

  get spent(): bigint {
    return this.queue.budget.spent;
  }

  /** Call it before reading `state`. */
  gather(): Promise<void> {
    return this.calculator.gather();
  }

  get state(): MeterState {
    const prefixes = [...this.queue.prefixPaid].map((task) => this.depths.get(task) ?? null);
    const { best, current } = this.scores;
    const [kept, replyTokens, free] = [this.calculator.state, this.codes.state, this.allowance.used];
    const remembered = { losses: this.remembered.losses.table, gradients: this.remembered.gradients.table };
    return { spent: this.spent, prefixes, best, current, kept, replyTokens, free, remembered };
  }

  /** Also computes the prefixes that were charged, so that the steps that follow do just the work they would have. */
  async restore({ spent, prefixes, best, current, kept, replyTokens, free, remembered }: MeterState): Promise<void> {
    if (remembered) {
      this.remembered.losses.table = remembered.losses;
      this.remembered.gradients.table = remembered.gradients;
    }
    this.allowance.used = free ?? this.allowance.used;
    this.calculator.restore(kept);
    this.codes.state = replyTokens;
    this.queue.budget.spent = spent;
    for (const task of prefixes.map((depth) => (depth === null ? this.task : this.draft(depth))))
      await this.queue.replay(task, () => task.losses([best.ids], {}, this.signal));
    this.scores.best = best;
    this.scores.endStep(current);
  }

  /** The harness's loss for the tokens that a step returned. If the step did not score them, that is charged now. */
  async confirm(given: Tokens): Promise<Scored> {
    const ids = this.requests.tokens(given);
    return { ids, loss: this.scores.recall(ids) ?? (await this.losses([ids], {}))[0] };
  }

  /** Answers no more requests, and waits for the one under way. */
  close(): Promise<void> {
    return this.queue.close().finally(() => this.calculator.close());
  }

  /** The task, once it is known to have the feature, and so the member. */
  private having(feature: Feature, call: keyof LossFunction): Required<LossFunction> {
    this.requests.need(feature, `${call}()`);
    return this.task as Required<LossFunction>;
  }

  private draft(depth: number | "model"): LossFunction {
    const draft = this.having(depth === "model" ? "draft_model" : "draft", "draft").draft(depth);
    this.depths.set(draft, depth);
    return draft;
  }

  private lossesOn(task: LossFunction, candidates: readonly Tokens[], options: LossOptions): Promise<Losses[]> {
    const compute = (fresh: Tokens[]): Promise<Losses[]> => task.losses(fresh, options, this.signal);
    return this.remembered.losses.of(candidates, [this.depths.get(task), options], compute);
  }

  /** Charges for the candidates that pass the filter, and records what `work` finds. It answers by their indices. */
  private async scored<Found extends Losses>(
    candidates: readonly Tokens[],
    options: LossOptions,
    work: (paid: Tokens[]) => Promise<Iterable<[index: number, found: Found]>>,
  ): Promise<(Found | undefined)[]> {
    const { task } = this;
    const results = candidates.map((): Found | undefined => undefined);
    const accepted = [...candidates.keys()].filter((i) => task.accepts(candidates[i]));
    if (accepted.length < candidates.length) this.allowance.takeText(candidates.length - accepted.length);
    if (accepted.length === 0) return results;
    await this.queue.charged(task, passFlops(task.size), accepted, async (paid) => {
      for (const [n, found] of await work(paid.map((i) => candidates[i]))) {
        if (!options.reply) this.scores.record(candidates[paid[n]], found.plain);
        results[paid[n]] = found;
      }
    });
    return results;
  }

  /** With `wanted`, only the best so many need their loss, and the others may be left at Infinity. */
  private async losses(candidates: readonly Tokens[], options: LossOptions, wanted?: number): Promise<number[]> {
    const { task, signal } = this;
    const results = await this.scored(candidates, options, async (paid) => {
      const rough = task.roughLosses?.bind(task, paid, options, signal);
      const chosen = wanted && rough ? await screen(paid.length, wanted, rough) : undefined;
      const losses = await this.lossesOn(task, chosen?.map((n) => paid[n]) ?? paid, options);
      return losses.map((found, n): [number, Losses] => [chosen?.[n] ?? n, found]);
    });
    return results.map((found) => finiteOrInfinity(found?.loss ?? Infinity));
  }

  private async evaluate(candidates: readonly Tokens[], options: LossOptions): Promise<Evaluation[]> {
    const { task, signal } = this;
    this.requests.need("target_tokens", "evaluate()");
    const results = await this.scored<Losses & Partial<Evaluation>>(candidates, options, async (paid) =>
      (await (task.evaluate ?? task.losses).call(task, paid, options, signal)).entries(),
    );
    return results.map((found) => ({
      loss: finiteOrInfinity(found?.loss ?? Infinity),
      tokenLosses: found ? (found.tokenLosses ?? [found.plain]) : [],
      hits: found ? (found.hits ?? [false]) : [],
    }));
  }

  private async best(candidates: readonly Tokens[], count: number, options: LossOptions): Promise<Scored[]> {
    if (candidates.length === 0 || !(count >= 1))
      throw new RefusedError("best() needs a candidate, and a count from 1 up.");
    const losses = await this.losses(candidates, options, count);
    const ranked = [...losses.keys()].filter((i) => losses[i] < Infinity).sort((a, b) => losses[a] - losses[b]);
    if (ranked.length > 0) return ranked.slice(0, count).map((i) => ({ ids: [...candidates[i]], loss: losses[i] }));
    const anyAccepted = candidates.some((ids) => this.task.accepts(ids));
    throw new NoCandidateError(anyAccepted ? "non_finite_losses" : "round_trip_rejections");
  }

  private async gradients(
    points: readonly Point[],
    { compact, keepFreeAs, ...given }: GradientOptions,
  ): Promise<Gradient[]> {
    const task = this.having("gradients", "gradients");
    const isCompact = compact && given.withRespectTo !== "embeddings" && this.task.readsOnlyEmbeddings;
    const keptName = keepFreeAs === undefined ? undefined : checkName(keepFreeAs);
    const options: GradientOptions = {
      ...given,
      ...(isCompact && { withRespectTo: "embeddings" }),
      ...(keptName !== undefined && !this.task.holdFree && { predictFree: true }),
    };
    if (points.length === 0) return [];
    return this.queue.charged(this.task, gradientFlops(this.task.size), points, async (paid) => {
      const results = await this.remembered.gradients.of(paid, options, () =>
        task.gradients(paid, options, this.signal),
      );
      if (keptName !== undefined) {
        const free = (await this.task.holdFree?.(paid[0])) ?? stack([results[0].freeLogProbs as Matrix]);
        await this.calculator.keep(keptName, free);
      }
      freeArraysIn(paid);
      return results.map(({ plain, ...gradient }, i) => {
        const point = paid[i];
        if ("ids" in point && !options.reply && this.task.accepts(point.ids)) this.scores.record(point.ids, plain);
        return isCompact ? { ...gradient, compact: true } : gradient;
      });
    });
  }

  /** The losses under a draft, or of unfinished candidates. */
  private async unscored(task: LossFunction, candidates: readonly Tokens[]): Promise<number[]> {
    if (candidates.length === 0) return [];
    const price = passFlops(task.size, this.task.length - candidates[0].length);
    const losses = await this.queue.charged(task, price, candidates, (paid) => this.lossesOn(task, paid, {}));
    return losses.map(({ loss }) => finiteOrInfinity(loss));
  }

  /** Work on the engine that costs nothing still waits its turn, and ends with the run like a request that is charged. */
  private free<Answer>(work: () => Promise<Answer>): Promise<Answer> {
    return this.queue.charged(this.task, 0n, [work], work);
  }

  private async nextTokens(starts: readonly Tokens[]): Promise<Matrix> {
    const task = this.having("next_tokens", "nextTokens");
    if (starts.length === 0) return matrix(0, this.task.vocabulary.size);
    const price = startFlops(this.task.size, starts[0].length);
    return this.queue.charged(this.task, price, starts, (paid) => task.nextTokens(paid, this.signal));
  }

  private async keepNextTokens(name: string, starts: readonly Tokens[]): Promise<void> {
    const task = this.having("next_tokens", "nextTokens");
    if (starts.length === 0) throw new RefusedError("keepNextTokens() needs a start.");
    await this.queue.charged(this.task, startFlops(this.task.size, starts[0].length), starts, async (paid) =>
      this.calculator.keep(name, await (task.holdNextTokens ?? task.nextTokens).call(task, paid, this.signal)),
    );
  }

  private async replies(ids: Tokens, options: ReplyOptions): Promise<Reply[]> {
    const task = this.having("replies", "replies");
    if (options.temperatures.length === 0) return [];
    return this.queue.charged(this.task, passFlops(this.task.size), options.temperatures, async (temperatures) => {
      const replies = await task.replies(ids, { ...options, temperatures }, this.signal);
      return replies.map(({ ids, matches }) => ({ codes: this.codes.codesOf(ids), matches }));
    });
  }
}
