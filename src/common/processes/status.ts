/** Whether processes are alive. One that has ended still answers to its id until it is reaped, which may be never. */
import type { ChildProcess } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { codeOf } from "../errors.ts";

/** USER_HZ, the unit of times in /proc. */
const TICKS_PER_SECOND = 100;

export interface ProcessStatus {
  ended: boolean;
  parent: number;
  group: number;
  /** Of all its threads, and of the children that it has reaped. */
  cpuSeconds: number;
  /** Tells a process from a later one with its id. */
  start: string;
}

/** From /proc, so undefined on other systems than Linux. */
export function statusOf(pid: number): ProcessStatus | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const fields = stat.slice(stat.lastIndexOf(") ") + 2).split(" ");
    const cpuSeconds = fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_PER_SECOND;
    const [parent, group] = [Number(fields[1]), Number(fields[2])];
    return { ended: fields[0] === "Z", parent, group, cpuSeconds, start: fields[19] };
  } catch {
    return undefined;
  }
}

/** Undefined on other systems than Linux. */
export function residentBytesOf(pid: number): number | undefined {
  try {
    return 1024 * Number(readFileSync(`/proc/${pid}/status`, "utf8").match(/^VmRSS:\s*(\d+)/m)?.[1] ?? 0);
  } catch {
    return undefined;
  }
}

/** A negative id is a process group's. */
export function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

export function groupIsRunning(group: number): boolean {
  if (!exists(-group)) return false;
  if (!statusOf(process.pid)) return true;
  const statuses = readdirSync("/proc").flatMap((name) => (/^\d+$/.test(name) && statusOf(Number(name))) || []);
  return statuses.some((status) => status.group === group && !status.ended);
}

/** Ends a detached child, and what is left of all that it started. */
export function killGroup(child: ChildProcess): void {
  try {
    if (child.pid) process.kill(-child.pid, "SIGKILL");
  } catch {
    child.kill("SIGKILL"); // The group has ended, or this system has none.
  }
}
