import { Formula, type Objective, type Tokens } from "tokenbench";
import { type Descent, tokenLengths } from "./descent.ts";

export const SHORTLIST = 48;

/** Each position's best tokens, the best first. */
export type Shortlists = Record<"near" | "far", Tokens[]>;

/** How far each direction goes along each token's embedding, from [rows, width] to [rows, vocab]. */
const alongTokens = (directions: Formula): Formula => directions.dotEmbeddings().over(tokenLengths());

/**
 * A gradient tells the truth only close by, so `near` ranks a swap by its estimated gain over its squared distance.
 * `far` ranks tokens by the summed gradients, wherever they lie. Both take all embeddings to be of one length.
 */
export async function shortlist(objective: Objective, ids: Tokens, descent: Descent): Promise<Shortlists> {
  const slopes = alongTokens(Formula.of(descent.latest));
  const own = Formula.oneHot(ids).embed();
  const away = own.over(own.norm().atLeast(1e-20)).times(-1);
  const distances = alongTokens(away).plus(1).atLeast(1e-4); // 1 - cosine
  const { near, far } = await objective.compute({
    near: slopes.minus(slopes.pick(ids)).over(distances).top(SHORTLIST),
    far: alongTokens(Formula.of(descent.summed)).top(SHORTLIST),
  });
  return { near: near.map((top) => [...top.ids]), far: far.map((top) => [...top.ids]) };
}
