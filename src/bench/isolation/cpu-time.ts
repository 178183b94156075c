/** The CPU time of a process and all below it, read from outside. Unlike wall time, it hardly depends on the load. */
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { statusOf } from "../../common/processes/status.ts";
import { afterSeconds } from "../../common/timer.ts";
import { warnOf } from "../../common/warn.ts";

/** Starting Node and compiling a method take a twentieth of either. The second is for a very slow processor. */
const START_SECONDS = 3;
const START_OPERATIONS = 3e9;
const LEAST_WAIT_SECONDS = 0.05;
/** A method has one thread, and V8's helpers add a few. */
const BUSY_THREADS = 4;

export interface ProcessTime {
  pid: number;
  parent: number;
  seconds: number;
}

/** Reads what `ps -o pid=,ppid=,time=` prints. A time is [days-][hours:]minutes:seconds. */
export function parseProcessTimes(text: string): ProcessTime[] {
  return [...text.matchAll(/^\s*(\d+)\s+(\d+)\s+(?:(\d+)-)?([\d:.]+)\s*$/gm)].map(([, pid, parent, days, clock]) => ({
    pid: Number(pid),
    parent: Number(parent),
    seconds: 86_400 * Number(days ?? 0) + clock.split(":").reduce((sum, part) => 60 * sum + Number(part), 0),
  }));
}

function allProcesses(): ProcessTime[] {
  if (!statusOf(process.pid)) {
    const columns = ["pid=", "ppid=", "time="].flatMap((column) => ["-o", column]);
    return parseProcessTimes(spawnSync("ps", ["-A", ...columns], { encoding: "utf8" }).stdout ?? "");
  }
  return readdirSync("/proc").flatMap((name) => {
    const status = /^\d+$/.test(name) && statusOf(Number(name));
    return status ? { pid: Number(name), parent: status.parent, seconds: status.cpuSeconds } : [];
  });
}

/** Undefined on a system that does not tell. */
export function cpuSecondsOf(root: number, all: readonly ProcessTime[] = allProcesses()): number | undefined {
  if (all.length === 0) return undefined;
  const tree = new Set(all.filter(({ pid }) => pid === root));
  for (const { pid } of tree) for (const other of all) if (other.parent === pid) tree.add(other);
  return [...tree].reduce((sum, { seconds }) => sum + seconds, 0);
}

function dot(a: Float32Array, b: Float32Array): number {
  let even = 0;
  let odd = 0;
  for (let i = 0; i < a.length; i += 2) {
    even += a[i] * b[i];
    odd += a[i + 1] * b[i + 1];
  }
  return even + odd;
}

let speed: number | undefined;

/** JavaScript's operations in a second here. Of many samples of under a millisecond, the best was not interrupted. */
export function operationsPerSecond(): number {
  if (speed) return speed;
  const [a, b, repeats] = [new Float32Array(1024).fill(1), new Float32Array(1024).fill(1), 256];
  let best = Infinity;
  for (let sample = 0; sample < 200; sample++) {
    const began = performance.now();
    for (let i = 0; i < repeats; i++) b[0] = dot(a, b) > 0 ? 1 : 0;
    best = Math.min(best, performance.now() - began);
  }
  speed = (2 * a.length * repeats) / (best / 1000);
  return speed;
}

export function cpuLimitFor(operations: number, perSecond: number = operationsPerSecond()): number {
  return Math.max(START_SECONDS, START_OPERATIONS / perSecond) + operations / perSecond;
}

let hasWarned = false;

function warnOfNoLimit(): void {
  if (!hasWarned) warnOf(["This system has neither /proc nor ps, so a method's own CPU time is not limited."]);
  hasWarned = true;
}

/** Calls `onOver` once the tree has used so many CPU seconds. It gives a function that ends the watch. */
export function watchCpu(root: number, limit: number, onOver: () => void): () => void {
  let timer: NodeJS.Timeout | undefined;
  const weigh = (used: number | undefined): void => {
    if (used === undefined) warnOfNoLimit();
    else if (used > limit) onOver();
    else {
      const wait = Math.max(LEAST_WAIT_SECONDS, (limit - used) / BUSY_THREADS);
      timer = afterSeconds(wait, () => weigh(cpuSecondsOf(root))).unref();
    }
  };
  weigh(0);
  return () => clearTimeout(timer);
}
