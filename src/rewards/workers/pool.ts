/** Criteria run in other processes, so that one that hangs or exits can be ended alone. */
import { setTimeout as sleep } from "node:timers/promises";
import { InputError, messageOf } from "../../common/errors.ts";
import { moduleBeside } from "../../common/package/root.ts";
import { Child, ChildEnded } from "../../common/processes/child.ts";
import { killGroup } from "../../common/processes/status.ts";
import { withDeadline } from "../../common/timer.ts";
import type { Declared } from "../criterion.ts";
import type { Checked, CheckJob, Job } from "./worker.ts";

const LOAD_SECONDS = 60;
/** Most criteria take less time than a worker needs to start, so a job first waits a little for a free one. */
const PATIENCE = { tries: 20, milliseconds: 5 };

type Worker = Child<Job, unknown>;

export class WorkerPool {
  private readonly all = new Set<Worker>();
  private readonly idle: Worker[] = [];
  private starting = 0;

  constructor(private readonly files: readonly string[]) {}

  /** What each file declares. */
  async declarations(): Promise<Declared[][]> {
    if (this.files.length === 0) return [];
    const { worker, declared } = await this.start();
    this.idle.push(worker);
    return declared;
  }

  async check(job: CheckJob, seconds: number, signal?: AbortSignal): Promise<Checked> {
    for (let tries = PATIENCE.tries; tries > 0 && this.idle.length === 0 && this.all.size > 0; tries--) {
      await sleep(PATIENCE.milliseconds);
      // The workers at most double at a time, so that one slow criterion does not start one for each quick one.
      if (2 * this.starting >= this.all.size) tries = PATIENCE.tries;
    }
    const worker = this.idle.pop() ?? (await this.start()).worker;
    try {
      return await this.ask<Checked>(worker, job, seconds, signal);
    } finally {
      if (this.all.has(worker)) this.idle.push(worker);
    }
  }

  close(): void {
    for (const worker of this.all) this.end(worker);
  }

  private async start(): Promise<{ worker: Worker; declared: Declared[][] }> {
    const worker: Worker = new Child(moduleBeside(import.meta.url, "worker"), {
      detached: true,
      serialization: "json",
    });
    this.all.add(worker);
    worker.ended.then(() => this.end(worker));
    // An idle worker does not keep a program alive. The timer of a job does.
    worker.process.unref();
    worker.process.channel?.unref();
    this.starting++;
    try {
      return { worker, declared: await this.ask(worker, { files: this.files }, LOAD_SECONDS) };
    } catch (error) {
      this.end(worker);
      throw error instanceof InputError ? error : new InputError(`The criteria do not load. ${messageOf(error)}`);
    } finally {
      this.starting--;
    }
  }

  private end(worker: Worker): void {
    if (!this.all.delete(worker)) return;
    if (this.idle.includes(worker)) this.idle.splice(this.idle.indexOf(worker), 1);
    killGroup(worker.process);
  }

  private async ask<T>(worker: Worker, job: Job, seconds: number, signal?: AbortSignal): Promise<T> {
    // An error that the worker sends leaves it fit for the next job.
    const exchange = (): Promise<{ reply: unknown } | { error: unknown }> =>
      worker.ask(job).then(
        (reply) => ({ reply }),
        (error: unknown) => (error instanceof ChildEnded ? Promise.reject(error) : { error }),
      );
    const answer = await withDeadline(seconds, signal, exchange).catch((error) => {
      this.end(worker);
      throw error;
    });
    if ("error" in answer) throw answer.error;
    return answer.reply as T;
  }
}
