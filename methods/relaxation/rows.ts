/** The points of several starts share one matrix, one below the other: [starts · length, columns]. */
import { type Matrix, row } from "tokenbench";

/** The rows of each start. */
export function byStart<Row>(rows: readonly Row[], length: number): Row[][] {
  return Array.from({ length: rows.length / length }, (_, i) => rows.slice(i * length, (i + 1) * length));
}

/** The dot product of each row of `a` with the same row of `b`. */
export function rowDots(a: Matrix, b: Matrix): number[] {
  return Array.from({ length: a.rows }, (_, r) => {
    const [x, y] = [row(a, r), row(b, r)];
    let total = 0;
    for (let i = 0; i < x.length; i++) total += x[i] * y[i];
    return total;
  });
}
