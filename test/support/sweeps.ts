import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { filesBelow } from "./files.ts";

/** Every result and failure note of a folder by its path, without the timings. */
export function resultsIn(folder: string): Record<string, unknown> {
  const files = filesBelow(folder, ".json").filter((file) => !file.startsWith(".work"));
  const untimed = (key: string, value: unknown) => (key.includes("wall_time") ? undefined : value);
  return Object.fromEntries(files.map((file) => [file, JSON.parse(readFileSync(join(folder, file), "utf8"), untimed)]));
}

/** The test's own time limit ends a wait that is in vain. */
export async function until(holds: () => unknown): Promise<void> {
  while (!(await holds())) await sleep(50);
}

export function checkpointsIn(results: string): string[] {
  try {
    return existsSync(results) ? filesBelow(results, "/checkpoint") : [];
  } catch {
    return []; // A folder went while it was being listed.
  }
}

/** Random search that logs each step to STEP_LOG, and from its third step on dawdles while the file HOLD exists. */
export const PACED_METHOD = `import { appendFileSync, existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { TokenOptimizer, z } from "tokenbench";
export class Paced extends TokenOptimizer {
  static methodName = "paced";
  static params = z.object({ n: z.int().default(2).meta({ range: [1, 8] }) });
  async step(stepNum) {
    if (process.env.STEP_LOG) appendFileSync(process.env.STEP_LOG, stepNum + "\\n");
    if (stepNum >= 2 && existsSync(process.env.HOLD ?? "")) await sleep(1000);
    const random = () => this.ids.map(() => this.rng.pick(this.objective.vocabulary.allowed));
    return (await this.objective.best(Array.from({ length: this.params.n }, random)))[0];
  }
}`;

/** A line that holds its thread as an endless loop would, and leaves the core to other tests. */
export const FOR_EVER = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);";
