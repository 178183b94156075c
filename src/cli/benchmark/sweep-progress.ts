import type { Preset } from "../../bench/presets/preset-schema.ts";
import { describeFailure, type Progress } from "../../bench/runner/job.ts";
import type { RunReport, SweepObserver } from "../../bench/runner/sweep.ts";
import type { PlannedRun } from "../../bench/runs/plan.ts";
import { formatDuration, formatFlops, plural, printable } from "../../common/format.ts";
import { StatusLine } from "../terminal/status-line.ts";

function describeRun({ method, sample, seed }: PlannedRun): string {
  return `${method} sample ${sample} seed ${seed}`;
}

function describeReport(report: RunReport): string {
  const name = describeRun(report.run);
  if ("failure" in report) return `${name} failed: ${describeFailure(report.failure)}`;
  const { initial_loss, final_loss, num_steps, total_wall_time, stop_reason } = report.result;
  const details = [
    plural(num_steps, "step"),
    formatDuration(total_wall_time),
    ...(stop_reason === "max_flops" ? [] : [`stopped by ${stop_reason}`]),
    ...(report.elsewhere ? ["by another command"] : []),
  ];
  return `${name}: loss ${initial_loss.toFixed(3)} -> ${final_loss?.toFixed(3) ?? "none"} (${details.join(", ")})`;
}

export interface ProgressOptions {
  /** Runs go side by side, so the bar is the whole sweep's. */
  parallel?: boolean;
  /** Stands in for the count of runs, and keeps quiet about those that succeed. */
  label?(): string;
}

/** Shows the runs under way on one line, and prints a line as each one ends. */
export class SweepProgress implements SweepObserver {
  readonly line = new StatusLine();
  private readonly active = new Map<PlannedRun, Progress | undefined>();
  private ended = 0;
  /** When the first step was seen, and the runs' worth of work seen since. */
  private began: number | undefined;
  private worked = 0;

  constructor(
    private readonly preset: Preset,
    private readonly total: number,
    private readonly options: ProgressOptions = {},
  ) {}

  onStart(run: PlannedRun): void {
    this.active.set(run, undefined);
  }

  onProgress(run: PlannedRun, progress: Progress): void {
    const before = this.active.get(run);
    this.began ??= performance.now();
    if (before) this.worked += this.shareOf(progress) - this.shareOf(before);
    this.active.set(run, progress);
    if (this.options.parallel) this.showAll();
    else this.showOne(run, progress);
  }

  onNotice(run: PlannedRun, message: string): void {
    this.say(`${describeRun(run)}: ${message}`);
  }

  onEnd(report: RunReport): void {
    const last = this.active.get(report.run);
    if ("result" in report && !report.elsewhere) this.worked += 1 - (last ? this.shareOf(last) : 0);
    this.active.delete(report.run);
    this.ended++;
    if (!this.options.label) this.say(`[${this.ended}/${this.total}] ${describeReport(report)}`);
    else if ("failure" in report) this.say(describeReport(report));
  }

  say(message: string): void {
    this.line.clear();
    console.error(message);
  }

  /** A run ends at whichever limit it is nearest to. */
  private shareOf({ flops, step, seconds }: Progress): number {
    const { max_flops, num_steps, max_time } = this.preset;
    const shares = [
      Number(flops) / Number(max_flops),
      (step + 1) / (num_steps ?? Infinity),
      seconds / (max_time ?? Infinity),
    ];
    return Math.min(1, Math.max(...shares));
  }

  private showOne(run: PlannedRun, progress: Progress): void {
    const { flops, seconds, bestLoss, softLoss, shown } = progress;
    const done = this.shareOf(progress);
    const figures = [
      `${formatFlops(flops)}/${formatFlops(this.preset.max_flops)} FLOPs`,
      `loss ${bestLoss.toFixed(3)}`,
      ...(done > 0 ? [`${formatDuration(seconds / done - seconds)} left`] : []),
      ...(softLoss === null ? [] : [`soft ${softLoss.toFixed(3)}`]),
      ...[...shown].map(([key, value]) => `${printable(key)} ${Number(value.toPrecision(4))}`),
    ];
    const label = this.options.label?.() ?? `[${this.ended + 1}/${this.total}]`;
    this.line.update(`${label} ${run.method}`, done, figures.join(", "));
  }

  private showAll(): void {
    const { total, ended, worked, options } = this;
    const running = [...this.active].flatMap(([{ method }, progress]) => (progress ? { method, progress } : []));
    const shares = running.reduce((sum, { progress }) => sum + this.shareOf(progress), 0);
    const losses = running.map(({ method, progress }) => `${method} ${progress.bestLoss.toFixed(3)}`);
    if (options.label) {
      this.line.update(options.label(), shares / this.active.size, losses.slice(0, 4).join(", "));
      return;
    }
    const done = ended + shares;
    const seconds = (performance.now() - (this.began ?? 0)) / 1000;
    const each = Number(this.preset.max_flops);
    const figures = [
      `${formatFlops(done * each)}/${formatFlops(total * each)} FLOPs`,
      ...(worked > 0 ? [`${formatDuration(((total - done) * seconds) / worked)} left`] : []),
      ...losses.slice(0, 4),
    ];
    this.line.update(`[${ended}/${total}] ${this.active.size} running`, done / total, figures.join(", "));
  }
}
