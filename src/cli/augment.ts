import { text } from "node:stream/consumers";
import { enterAllocation } from "../bench/slurm/allocation.ts";
import { writeFileAtomic } from "../common/atomic-file.ts";
import { InputError } from "../common/errors.ts";
import { plural } from "../common/format.ts";
import { AugmentJob, type AugmentOptions } from "../translation/augment/job.ts";
import { type AugmentPreset, loadAugmentPreset } from "../translation/augment/preset.ts";
import { readManifest, submitAugmentation } from "../translation/augment/slurm.ts";
import { showDownload } from "./download-progress.ts";
import { interruptSignal } from "./interrupt.ts";
import { wholeNumber } from "./options.ts";
import { SheetReporter } from "./sheet-reporter.ts";
import { checkSideFile } from "./side-file.ts";
import { follow } from "./slurm-executor.ts";
import { type ExecutorFlags, overridesWith, refuseStraySlurmFlags } from "./task-flags.ts";

type TextFlags = "sourceCol" | "maxEdits" | "page" | "row" | "method" | "maxFlops" | "seed" | "device";

export interface AugmentFlags extends AugmentOptions, ExecutorFlags, Partial<Record<TextFlags, string>> {
  protect?: string[];
  set?: string[];
}

function presetOf(reference: string, flags: AugmentFlags): AugmentPreset {
  const overrides = overridesWith(flags, {
    source_column: flags.sourceCol,
    max_edits: flags.maxEdits && wholeNumber("--max-edits", flags.maxEdits, 1),
    method: flags.method,
    max_flops: flags.maxFlops,
    seed: flags.seed && wholeNumber("--seed", flags.seed, 0),
    device: flags.device,
  });
  const preset = loadAugmentPreset(reference, overrides);
  return { ...preset, protect: [...preset.protect, ...(flags.protect ?? [])] };
}

function pageRow({ worksheet: { sheet } }: AugmentJob, flags: AugmentFlags): number | undefined {
  if (flags.row === undefined) return undefined;
  const row = wholeNumber("--row", flags.row, 1);
  if (!flags.page) throw new InputError("--row chooses the sentence of --page. Add that flag.");
  if (sheet.rows.includes(row)) return row;
  throw new InputError(`Row ${row} holds no sentence. They are in rows ${sheet.rows[0]} to ${sheet.rows.at(-1)}.`);
}

async function writePage(job: AugmentJob, path: string, chosen: number | undefined): Promise<void> {
  const { sheet } = job.worksheet;
  const row = chosen ?? sheet.rows.find((row) => job.augmentationOf(row)) ?? sheet.rows[0];
  const augmentation = job.augmentationOf(row);
  if (!augmentation) throw new InputError(`Row ${row} has not been augmented, so it has no page.`);
  const { renderTrajectory } = await import("../translation/augment/page.ts");
  writeFileAtomic(path, renderTrajectory(`${job.columns[0].name}, row ${row}`, augmentation));
}

/** Returns whether it waited for the tasks. */
async function onCluster(
  job: AugmentJob,
  preset: AugmentPreset,
  flags: AugmentFlags,
  reporter: SheetReporter,
): Promise<boolean> {
  const most = wholeNumber("--tasks", flags.tasks ?? "8", 1);
  const { name, id, tasks, isNew } = await submitAugmentation(job, preset, flags, most);
  reporter.say(`${isNew ? "Submitted job" : "Already in the queue as job"} ${id}, with ${plural(tasks, "task")}.`);
  const { journal } = job.worksheet;
  if (flags.wait)
    await follow([name], reporter.line, reporter.signal).catch(
      (error) => void (reporter.signal.aborted || reporter.fail(error.message)),
    );
  if (!flags.wait || reporter.signal.aborted) {
    reporter.say(`The tasks write ${flags.output} as they end. \`scancel ${id}\` stops them.`);
    return false;
  }
  journal.refresh();
  const missing = job.tasks.filter(({ key }) => !journal.get(key)).length;
  if (missing > 0) reporter.fail(`${plural(missing, "sentence")} got no result. The logs are in ${journal.folder}.`);
  return true;
}

export async function augment(reference: string, flags: AugmentFlags): Promise<void> {
  refuseStraySlurmFlags(flags);
  const preset = presetOf(reference, flags);
  if (flags.page) checkSideFile("--page", flags.page, ".html", [flags.input, flags.output]);
  const reporter = new SheetReporter();
  const fetching = { onProgress: showDownload(reporter.line), signal: reporter.signal };
  const job = await AugmentJob.open(preset, flags, reporter, fetching);
  const row = pageRow(job, flags);

  const isRemote = flags.executor === "slurm" && job.tasks.length > 0;
  if (isRemote && !(await onCluster(job, preset, flags, reporter))) return;
  const saved = await reporter.saving(job.worksheet, job.columns, async () =>
    isRemote ? undefined : job.run(reporter),
  );
  if (saved && flags.page) await writePage(job, flags.page, row);
}

/** What a job's script runs. The manifest comes on stdin. */
export async function augmentTask(): Promise<void> {
  const interrupt = interruptSignal();
  const { cwd, tasks, preset, options } = readManifest(await text(process.stdin));
  const { index, deadline, requeue } = await enterAllocation(tasks, cwd);
  const reporter = new SheetReporter(AbortSignal.any([interrupt, deadline]));
  const job = await AugmentJob.open(preset, options, reporter);
  const saved = await reporter.saving(job.worksheet, job.columns, () =>
    job.run(reporter, { index: index + 1, count: tasks }),
  );
  if (saved || interrupt.aborted) return;
  if (job.worksheet.journal.added > 0) return requeue();
  throw new Error("The time limit came before one sentence was done, so requeueing would never finish. Raise --time.");
}
