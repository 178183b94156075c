import { forgetIfFull, type Tokens } from "tokenbench";

/** A part's effect changes with the sequence around it, so it is never known for sure. */
const LEAST_VARIANCE = 0.3;

/** Each token, and each pair of neighbours, the ends included. */
const partsOf = (ids: Tokens): Set<string> =>
  new Set([...ids.map(String), ...[...ids, "end"].map((id, i) => `${ids[i - 1] ?? "start"} ${id}`)]);

/** The parts that are gained, with 1, and those that are lost, with -1. */
function changes(from: Tokens, to: Tokens): [string, number][] {
  const only = (a: Set<string>, b: Set<string>, sign: number): [string, number][] =>
    [...a].filter((part) => !b.has(part)).map((part) => [part, sign]);
  const [before, after] = [partsOf(from), partsOf(to)];
  return [...only(after, before, 1), ...only(before, after, -1)];
}

/** Takes the loss for a sum over a sequence's parts, and learns their effects by a Kalman filter with no covariances. */
export class PartModel {
  /** Variances are in units of the prior's, which is also the noise's. */
  private readonly effects = new Map<string, { mean: number; variance: number }>();

  /** How much higher the loss of `to` may be. */
  guess(from: Tokens, to: Tokens): number {
    return changes(from, to).reduce((sum, [part, sign]) => sum + sign * (this.effects.get(part)?.mean ?? 0), 0);
  }

  learn(from: Tokens, to: Tokens, rise: number): void {
    forgetIfFull(this.effects);
    const surprise = rise - this.guess(from, to);
    const known = changes(from, to).map(([part, sign]) => ({
      part,
      sign,
      mean: 0,
      variance: 1,
      ...this.effects.get(part),
    }));
    const total = known.reduce((sum, { variance }) => sum + variance, 1);
    for (const { part, sign, mean, variance } of known) {
      const share = variance / total;
      this.effects.set(part, {
        mean: mean + sign * share * surprise,
        variance: Math.max(LEAST_VARIANCE, variance * (1 - share)),
      });
    }
  }
}
