import type { Tokens } from "tokenbench";

/** sum += scale · vector */
export function addScaled(sum: Float32Array, scale: number, vector: Float32Array): void {
  for (let i = 0; i < sum.length; i++) sum[i] += scale * vector[i];
}

/** The `k` allowed ids with the lowest scores, lowest first. For a small k, insertion is quicker than `topTokens`. */
export function lowest(scores: Float32Array, k: number, allowed: Tokens): number[] {
  const top: number[] = [];
  let cutoff = Infinity;
  for (let i = 0; i < allowed.length; i++) {
    const score = scores[allowed[i]];
    if (!(score < cutoff)) continue;
    let place = Math.min(top.length, k - 1);
    for (; place > 0 && scores[top[place - 1]] > score; place--) top[place] = top[place - 1];
    top[place] = allowed[i];
    if (top.length === k) cutoff = scores[top[k - 1]];
  }
  return top.length > 0 ? top : [allowed[0]];
}
