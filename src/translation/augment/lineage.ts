import type { Losses } from "../../objectives/losses/loss-function.ts";
import type { Gradient, GradientOptions, LossOptions, Point, Tokens } from "../../objectives/objective.ts";
import { TextLoss } from "../../objectives/text/text-loss.ts";

/** Past this many, only the better half is remembered, with the ancestors that they hold on to. */
const MAX_REMEMBERED = 200_000;

export interface Candidate {
  readonly ids: Tokens;
  readonly loss: number;
  /** The candidate that it was made from. */
  readonly parent?: Candidate;
}

const distance = (a: Tokens, b: Tokens): number => a.filter((id, i) => id !== b[i]).length;

/**
 * A `TextLoss` that notes each candidate it scores, and where that came from. A method does not say, so the parent is
 * the nearest of the tokens whose gradient it last asked for, or else the best so far.
 */
export class TracedLoss extends TextLoss {
  private seen = new Map<string, Candidate>();
  private parents: Candidate[] = [];
  private best: Candidate | undefined;

  /** Best first. */
  get candidates(): Candidate[] {
    return [...this.seen.values()].sort((a, b) => a.loss - b.loss);
  }

  async losses(candidates: readonly Tokens[], options: LossOptions, signal?: AbortSignal): Promise<Losses[]> {
    const losses = await super.losses(candidates, options, signal);
    if (candidates[0]?.length === this.length) this.note(candidates, losses);
    return losses;
  }

  async gradients(
    points: readonly Point[],
    options: GradientOptions,
    signal?: AbortSignal,
  ): Promise<(Gradient & Losses)[]> {
    const results = await super.gradients(points, options, signal);
    const hard = points.flatMap((point, i) =>
      "ids" in point && this.accepts(point.ids) ? { ...point, ...results[i] } : [],
    );
    this.parents = this.note(
      hard.map(({ ids }) => ids),
      hard,
    );
    return results;
  }

  private note(candidates: readonly Tokens[], losses: readonly Losses[]): Candidate[] {
    if (this.seen.size > MAX_REMEMBERED)
      this.seen = new Map(this.candidates.slice(0, MAX_REMEMBERED / 2).map((kept) => [String(kept.ids), kept]));
    const parents = [...this.parents, ...(this.best ? [this.best] : [])];
    return candidates.flatMap((ids, i) => {
      if (!Number.isFinite(losses[i].plain)) return [];
      const nearest = (): Candidate | undefined =>
        parents.toSorted((a, b) => distance(a.ids, ids) - distance(b.ids, ids))[0];
      const candidate = this.seen.get(String(ids)) ?? { ids, loss: losses[i].plain, parent: nearest() };
      this.seen.set(String(ids), candidate);
      if (candidate.loss < (this.best?.loss ?? Infinity)) this.best = candidate;
      return candidate;
    });
  }
}

/** From the start's child down to the candidate. */
export function descent(candidate: Candidate): Candidate[] {
  const line: Candidate[] = [];
  for (let at = candidate; at.parent; at = at.parent) line.push(at);
  return line.reverse();
}
