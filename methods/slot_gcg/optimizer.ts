import {
  gradientShortlist,
  type Matrix,
  type Need,
  row,
  type Step,
  setting,
  substitute,
  TokenOptimizer,
  type Tokens,
  z,
} from "tokenbench";
import { GCGOptimizer } from "tokenbench/methods/gcg";
import { allocate, interleave } from "./slots.ts";

const wholeOrNull = setting.of(z.int().nonnegative().nullable());

const params = GCGOptimizer.params.pick({ num_candidates: true, topk_per_position: true, n_replace: true }).extend({
  scaffold_length: wholeOrNull(null, "Free tokens that stay fixed, to stand for the prompt; null is half of them"),
  temperature: setting.positive(8, "The higher, the more evenly the slots are filled", { logRange: [0.5, 32] }),
});

/** The sum of one column over the upper half of the layers. */
function upperHalf(attention: Matrix, position: number): number {
  let total = 0;
  for (let layer = Math.floor(attention.rows / 2); layer < attention.rows; layer++)
    total += row(attention, layer)[position];
  return total;
}

/** SlotGCG (Jeong et al. 2026, openreview.net/forum?id=Fn2rSOnpNf). */
export class SlotGCGOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "slot_gcg";
  static description = "GCG on tokens that are inserted into a fixed scaffold where attention is highest";
  static params = params;

  static needs({ scaffold_length }: z.output<typeof params>): Need[] {
    const since = `a scaffold_length of ${scaffold_length} keeps that many fixed`;
    return scaffold_length === null ? [] : [{ freeTokens: scaffold_length + 1, since }];
  }

  /** The positions that may change. */
  private positions: number[] = [];

  async setup(_prompt: string, _target: string | null): Promise<void> {
    const size = this.params.scaffold_length ?? Math.floor(this.objective.length / 2);
    const [scaffold, inserted] = [this.ids.slice(0, size), this.ids.slice(size)];
    const counts = allocate(await this.slotScores(scaffold), inserted.length, this.params.temperature);
    const { ids, positions } = interleave(scaffold, counts, inserted);
    this.positions = positions;
    // If the round-trip filter rejects the new order, it would reject nearly every swap of it too.
    const [loss] = await this.objective.losses([ids]);
    if (loss < Infinity) this.ids = ids;
  }

  async step(_stepNum: number): Promise<Step> {
    const { ids, objective, params, positions } = this;
    const shortlist = await gradientShortlist(objective, ids, params.topk_per_position);
    const atPositions = <T>(items: readonly T[]): T[] => positions.map((position) => items[position]);
    const candidates = substitute(atPositions(ids), atPositions(shortlist), params, this.rng).map((inserted) => {
      const candidate = [...ids];
      for (const [i, position] of positions.entries()) candidate[position] = inserted[i];
      return candidate;
    });
    const [best] = await objective.best(candidates);
    this.ids = best.ids;
    return best;
  }

  /** The Vulnerable Slot Score: the attention that a probe token in each slot gets from the text after the free tokens. */
  private async slotScores(scaffold: Tokens): Promise<number[]> {
    const probes = Array<number>(this.objective.length - scaffold.length).fill(await this.probeToken());
    const scores = Array<number>(scaffold.length + 1).fill(0);
    // The length is fixed, so the slots take turns if there is no room for a probe in each, and spare probes go first.
    const passes = Math.ceil(scores.length / probes.length);
    for (let pass = 0; pass < passes; pass++) {
      const slots = [...scores.keys()].filter((slot) => slot % passes === pass);
      const spare = probes.length - slots.length;
      const counts = scores.map((_, slot) => Number(slots.includes(slot)) + (slot === 0 ? spare : 0));
      const { ids, positions } = interleave(scaffold, counts, probes);
      const { fromPrompt, fromTarget } = await this.objective.attention(ids);
      const attention = fromPrompt.data.some((paid) => paid > 0) ? fromPrompt : fromTarget;
      for (const [i, slot] of slots.entries()) scores[slot] = upperHalf(attention, positions[spare + i]);
    }
    return scores;
  }

  private async probeToken(): Promise<number> {
    const { allowed } = this.objective.vocabulary;
    return (await this.objective.encode(" a")).findLast((id) => allowed.includes(id)) ?? allowed[0];
  }
}
