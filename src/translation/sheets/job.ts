/** The work of a command that adds columns, in a form that this process or Slurm's tasks can do. */
import type { Shard } from "../../bench/runner/shard.ts";
import type { Reporter } from "../reporter.ts";
import type { NewColumn, Task, Worksheet } from "./worksheet.ts";

export interface SheetJob {
  readonly worksheet: Worksheet;
  readonly columns: readonly NewColumn[];
  /** What was missing when the job was opened. */
  readonly tasks: readonly Task[];
  /** Makes the missing cells, or a shard's, and leaves them in the journal. */
  run(reporter: Reporter, shard?: Shard): Promise<void>;
}

/** The cells of a column that are this process's to make. */
export type TasksOf = (column: NewColumn) => Task[];

/** Columns that are made together. */
export interface Step {
  readonly columns: readonly NewColumn[];
  run(tasksOf: TasksOf, reporter: Reporter): Promise<void>;
}

/** Every n-th row of the sheet, done or not, so that shards agree whenever they start. */
export const inShard = (tasks: readonly Task[], { index, count }: Shard = { index: 1, count: 1 }): Task[] =>
  tasks.filter(({ rows }) => rows[0] % count === index - 1);

export function jobOf(worksheet: Worksheet, steps: readonly Step[]): SheetJob {
  const columns = steps.flatMap((step) => step.columns);
  const missing = new Map(columns.map((column) => [column, worksheet.tasks(column)]));
  return {
    worksheet,
    columns,
    tasks: [...missing.values()].flat(),
    async run(reporter, shard) {
      // An earlier column may have had the same texts.
      const tasksOf: TasksOf = (column) =>
        inShard(missing.get(column) ?? [], shard).filter(({ key }) => !worksheet.journal.get(key));
      for (const step of steps) await step.run(tasksOf, reporter);
    },
  };
}
