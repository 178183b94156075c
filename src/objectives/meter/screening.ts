/** In screen mode, this share of a batch is scored exactly on top of the number wanted, and never fewer than 8. */
const SCREEN_SHARE = 0.1;

/** Which of `total` candidates may be among the best `count`, as indices, likeliest first. */
export async function screen(total: number, count: number, roughLosses: () => Promise<number[]>): Promise<number[]> {
  const all = [...Array(total).keys()];
  const leaders = count + Math.max(8, Math.ceil(SCREEN_SHARE * total));
  if (total <= 2 * leaders) return all;
  const rough = (await roughLosses()).map((loss) => (Number.isNaN(loss) ? Infinity : loss));
  return all.sort((a, b) => rough[a] - rough[b]).slice(0, leaders);
}
