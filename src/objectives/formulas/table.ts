/** What formulas need of a task's embedding table. */

import { type Matrix, matrix, row } from "../../common/math/matrix.ts";
import { usableCores } from "../../common/processes/machine.ts";
import { apply } from "../../graph/graph.ts";
import { ANY, Graph, gather } from "../../graph/index.ts";
import { multiply } from "../../models/runtime/matrix-products.ts";
import { matrixOf, tensorOf } from "../../models/runtime/passes.ts";
import type { LossFunction } from "../losses/loss-function.ts";
import { runShared } from "./programs.ts";
import type { Shape } from "./shapes.ts";
import type { Sparse } from "./terms.ts";

/** Up to this many numbers in the table, formulas run on one thread, and so round the same way on every machine. */
const SMALL_TABLE = 16e6;
/** These operations are bound by memory, which a few threads saturate. */
const MAX_THREADS = 8;
/** Looking a token's row up costs about as much as multiplying by this many. */
const LOOKUP_COST = 24;
/** The numbers that are looked up at a time, few enough to stay in the processor's cache. */
const LOOKUP_NUMBERS = 2 ** 20;

export function fillSparse(result: Matrix, { rows, ids, values }: Sparse): Matrix {
  result.data.fill(0);
  for (let r = 0; r < rows; r++) {
    const line = row(result, r);
    for (let i = r * ids.cols; i < (r + 1) * ids.cols; i++) line[ids.data[i]] += values.data[i];
  }
  return result;
}

export class Table {
  readonly threads: number;
  private lengths: Promise<Matrix> | undefined;

  private readonly scratches: Float32Array[] = [];

  constructor(private readonly task: LossFunction) {
    this.threads = task.embeddings.data.length <= SMALL_TABLE ? 1 : Math.min(MAX_THREADS, usableCores());
  }

  /** A matrix that the next call with this slot overwrites. Allocating one in each step keeps the collector busy. */
  scratch(slot: number, { rows, cols }: Shape): Matrix {
    if (!(this.scratches[slot]?.length >= rows * cols)) this.scratches[slot] = new Float32Array(rows * cols);
    return matrix(rows, cols, this.scratches[slot].subarray(0, rows * cols));
  }

  dot(vectors: Matrix): Promise<Matrix> {
    return this.task.dotEmbeddings(vectors);
  }

  embed(weights: Matrix | Sparse): Promise<Matrix> {
    const { task } = this;
    if ("ids" in weights && weights.ids.cols * LOOKUP_COST <= weights.cols) return this.lookUp(weights);
    const rows = "data" in weights ? weights : fillSparse(this.scratch(0, weights), weights);
    return task.timesEmbeddings?.(rows, false) ?? multiply(rows, task.embeddings, false);
  }

  /** [1, vocab] */
  squaredLengths(): Promise<Matrix> {
    const graph = new Graph();
    const table = graph.input("table", "float32", [ANY, ANY]);
    const squares = apply("ReduceSumSquare", [table, graph.integers([1])], [ANY, 1]);
    this.lengths ??= runShared({ squares }, { table: tensorOf(this.task.embeddings) }, 1).then(({ squares }) =>
      matrixOf(squares, 1),
    );
    return this.lengths;
  }

  /** Each row's weighted sum of its own tokens' embeddings. */
  private async lookUp(weights: Sparse): Promise<Matrix> {
    const [{ embeddings }, longest] = [this.task, weights.ids.cols];
    const graph = new Graph();
    const rows = gather(graph.input("table", "float32", [ANY, ANY]), graph.input("ids", "int32", [ANY, ANY]));
    const sums = apply("MatMul", [graph.input("values", "float32", [ANY, 1, ANY]), rows], [ANY, 1, ANY]);

    const result = matrix(weights.rows, embeddings.cols);
    const step = Math.ceil(LOOKUP_NUMBERS / (longest * embeddings.cols));
    for (let start = 0; start < weights.rows; start += step) {
      const count = Math.min(step, weights.rows - start);
      const [from, to] = [start * longest, (start + count) * longest];
      const ids = { data: weights.ids.data.subarray(from, to), shape: [count, longest] };
      const values = { data: weights.values.data.subarray(from, to), shape: [count, 1, longest] };
      const out = await runShared({ sums }, { table: tensorOf(embeddings), ids, values }, this.threads);
      result.data.set(out.sums.data as Float32Array, start * embeddings.cols);
    }
    return result;
  }
}
