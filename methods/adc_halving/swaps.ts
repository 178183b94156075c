import { type Matrix, matrix, type Objective, row, type Tokens } from "tokenbench";

const DEPTH = 2048;

/** The single swaps with the steepest slope: the predicted change in loss, over the distance between the two tokens. */
export async function rankSwaps(ids: Tokens, table: Matrix, objective: Objective): Promise<Tokens[]> {
  const squares = Float32Array.from({ length: table.rows }, (_, id) =>
    row(table, id).reduce((sum, x) => sum + x * x, 0),
  );
  const own = matrix(ids.length, table.cols, Float32Array.from(ids.flatMap((id) => [...row(table, id)])));
  const [gradient, dots] = [await objective.tokenGradient(ids), await objective.dotEmbeddings(own)];
  const swaps = ids.flatMap((id, position) => {
    const [change, dot] = [row(gradient, position), row(dots, position)];
    const distance = (token: number): number =>
      Math.sqrt(Math.max(1e-12, squares[token] + squares[id] - 2 * dot[token]));
    const others = objective.vocabulary.allowed.filter((token) => token !== id);
    return others.map((token) => ({ position, token, slope: (change[token] - change[id]) / distance(token) }));
  });
  const steepest = swaps.sort((a, b) => a.slope - b.slope).slice(0, DEPTH);
  return [...steepest.map(({ position, token }) => ids.with(position, token)), ids];
}
