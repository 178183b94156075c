import { Formula, type Objective, overTokens, type Tokens } from "tokenbench";

const DEPTH = 2048;
/** Keeps a token that shares the current one's embedding from being divided by zero. */
const LEAST_DISTANCE = 1e-6;

/** The single swaps that promise the most gain for the distance between the two tokens, best first, and then `ids`. */
export async function steepestSwaps(ids: Tokens, objective: Objective): Promise<Tokens[]> {
  const gradient = overTokens(await objective.gradients([{ ids }], { compact: true }));
  const steepness = gradient.pick(ids).minus(gradient).over(Formula.distancesFrom(ids).atLeast(LEAST_DISTANCE));
  const { top } = await objective.compute({ top: steepness.top(DEPTH + 1) });
  const swaps = top
    .flatMap(({ ids: tokens, values }, at) => Array.from(tokens, (token, rank) => ({ at, token, gain: values[rank] })))
    .filter(({ at, token }) => token !== ids[at])
    .sort((a, b) => b.gain - a.gain);
  return [...swaps.slice(0, DEPTH).map(({ at, token }) => ids.with(at, token)), ids];
}
