/** Works out formulas in this process, with ONNX Runtime. */
import { freeMemory } from "../../common/free-memory.ts";
import { type Matrix, matrix } from "../../common/math/matrix.ts";
import type { LossFunction } from "../losses/loss-function.ts";
import { Evaluation } from "./evaluation.ts";
import type { RankedRow } from "./formula.ts";
import { type Changes, checkKept, type Evaluator } from "./kept.ts";
import type { Shape } from "./shapes.ts";
import { type Masks, masksOf } from "./stage.ts";
import { Table } from "./table.ts";
import type { Term } from "./terms.ts";

/** A single row may be the cached squared lengths, and stays. */
function release({ rows, data }: Matrix): void {
  if (rows > 1) freeMemory(data);
}

export class HostFormulas implements Evaluator {
  kept = new Map<string, Matrix>();
  private readonly table: Table;
  private masks: Masks | undefined;

  constructor(private readonly task: LossFunction) {
    this.table = new Table(task);
  }

  get shapes(): ReadonlyMap<string, Shape> {
    return this.kept;
  }

  restore(kept: ReadonlyMap<string, Matrix>): void {
    this.kept = new Map(kept);
  }

  async evaluate(results: readonly Term[], changes: Changes): Promise<(Matrix | RankedRow[])[]> {
    const { task, table } = this;
    this.masks ??= masksOf(task.vocabulary);
    const stored = changes.flatMap(({ name, term }) => (term ? { name, term } : []));
    const terms = [...results, ...stored.map(({ term }) => term)];
    const evaluation = new Evaluation(terms, { task, table, masks: this.masks, kept: this.kept });
    const values = await evaluation.run();
    const kept = new Map(this.kept);
    for (const { name } of changes) kept.delete(name);
    for (const [i, { name }] of stored.entries()) kept.set(name, values[results.length + i] as Matrix);
    checkKept(kept);
    // The method may write into what it gets, and must not reach what is kept or cached that way.
    const copies = values
      .slice(0, results.length)
      .map((value) => ("data" in value ? matrix(value.rows, value.cols, value.data.slice()) : value));
    const alive = new Set([...kept.values()].map(({ data }) => data.buffer));
    for (const old of [...this.kept.values(), ...evaluation.computed()]) if (!alive.has(old.data.buffer)) release(old);
    this.kept = kept;
    return copies;
  }
}
