import { type Matrix, matrix, type Objective, row, type Scored, type Tokens } from "tokenbench";

const BATCH = 16;
/** Swaps that are ranked for one gradient. */
const DEPTH = 2048;

/** Local search: tries single swaps by their slope, the predicted change in loss over the distance moved. */
export class Polisher {
  private table?: Matrix;
  private squares = new Float32Array(0);
  private from = "";
  private queue: Tokens[] = [];

  async step(current: Scored, objective: Objective): Promise<Scored> {
    if (this.from !== String(current.ids) || this.queue.length === 0) {
      this.from = String(current.ids);
      this.queue = await this.rank(current.ids, objective);
    }
    const [best] = await objective.best(this.queue.splice(0, BATCH));
    return best.loss < current.loss ? best : current;
  }

  private async rank(ids: Tokens, objective: Objective): Promise<Tokens[]> {
    const table = this.table ?? (await objective.embeddings());
    if (!this.table)
      this.squares = Float32Array.from({ length: table.rows }, (_, v) => row(table, v).reduce((a, x) => a + x * x, 0));
    this.table = table;
    const own = matrix(ids.length, table.cols);
    for (const [position, id] of ids.entries()) row(own, position).set(row(table, id));
    const [gradient, dots] = [await objective.tokenGradient(ids), await objective.dotEmbeddings(own)];

    const swaps: { position: number; token: number; slope: number }[] = [];
    for (const [position, id] of ids.entries()) {
      const [change, dot] = [row(gradient, position), row(dots, position)];
      for (const token of objective.vocabulary.allowed) {
        const squared = Math.max(1e-12, this.squares[token] + this.squares[id] - 2 * dot[token]);
        if (token !== id) swaps.push({ position, token, slope: (change[token] - change[id]) / Math.sqrt(squared) });
      }
    }
    const cut = Float32Array.from(swaps, ({ slope }) => slope).sort()[Math.min(DEPTH, swaps.length) - 1];
    const kept = swaps.filter(({ slope }) => Math.fround(slope) <= cut).sort((a, b) => a.slope - b.slope);
    return [...kept.map(({ position, token }) => ids.with(position, token)), ids];
  }
}
