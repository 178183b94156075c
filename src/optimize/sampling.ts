/** The pieces that swap-based methods are made of. */
import { lowest } from "../common/math/lowest.ts";
import { type Matrix, row } from "../common/math/matrix.ts";
import type { Rng } from "../common/math/rng.ts";
import type { Objective, Scored, Tokens } from "../objectives/objective.ts";

/** For each row of scores, the `k` allowed tokens with the lowest score, lowest first: [position, k]. */
export function topTokens(scores: Matrix, k: number, allowed: Tokens): number[][] {
  return Array.from({ length: scores.rows }, (_, position) => Array.from(lowest(row(scores, position), k, allowed)));
}

export interface SwapSettings {
  readonly num_candidates: number;
  /** Positions changed in each candidate. The default is 1. */
  readonly n_replace?: number;
}

/** Copies of `ids`, each with random positions replaced by a random token from that position's shortlist. */
export function substitute(ids: Tokens, shortlist: readonly Tokens[], settings: SwapSettings, rng: Rng): number[][] {
  return Array.from({ length: settings.num_candidates }, () => {
    const candidate = [...ids];
    for (const position of rng.distinct(ids.length, settings.n_replace ?? 1)) {
      candidate[position] = rng.pick(shortlist[position]);
    }
    return candidate;
  });
}

/** `ids` first, so that it wins a tie, and then `ids` with each other one of the tokens at `position`. */
export function keepOrSwap(ids: Tokens, position: number, tokens: Tokens): Tokens[] {
  return [ids, ...tokens.filter((id) => id !== ids[position]).map((id) => ids.with(position, id))];
}

/**
 * Every position's first token, then every position's second, and so on, from lists of one length. The positions take
 * their turns in random order, so that cutting the result short favours none of them.
 */
export function dealSwaps(lists: readonly Tokens[], rng: Rng): { position: number; token: number }[] {
  const positions = rng.distinct(lists.length, lists.length);
  return lists[0].flatMap((_, rank) => positions.map((position) => ({ position, token: lists[position][rank] })));
}

/** A uniformly random allowed token at each position. */
export function randomTokens({ length, vocabulary }: Objective, rng: Rng): number[] {
  return Array.from({ length }, () => rng.pick(vocabulary.allowed));
}

/**
 * Random tokens to start again from. A long random sequence seldom passes the round-trip filter, so each draw that is
 * rejected, which costs nothing, keeps one more of `ids`.
 */
export async function restart(ids: Tokens, objective: Objective, rng: Rng): Promise<Scored> {
  const anyToken = ids.map(() => objective.vocabulary.allowed);
  for (let n_replace = ids.length; n_replace > 0; n_replace--) {
    const [drawn] = substitute(ids, anyToken, { num_candidates: 1, n_replace }, rng);
    const [loss] = await objective.losses([drawn]);
    if (loss < Infinity) return { ids: drawn, loss };
  }
  return (await objective.best([ids]))[0];
}
