import { copyFileSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../../../test/support/files.ts";
import { runWithStops, type Stoppable, untimed } from "../../../test/support/resume.ts";
import { runOnToy, toyTask } from "../../../test/support/toy-task.ts";
import { type Matrix, matrix } from "../../common/math/matrix.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { type Step, TokenOptimizer } from "../../optimize/token-optimizer.ts";

class Stride {
  at = 0;
  next(by: number) {
    this.at = (this.at + by) % 9;
    return 1 + this.at;
  }
}

/** Makes its helper only in its third step, and uses a draft. */
class Walker extends TokenOptimizer {
  stride?: Stride;
  seen = new Set<string>();
  table!: Matrix;

  async setup() {
    this.table = await this.objective.embeddings();
  }

  async step(stepNum: number): Promise<Step> {
    if (stepNum === 2) this.stride = new Stride();
    const ids = this.ids.map(() => this.stride?.next(this.rng.int(9)) ?? 9);
    this.log("seen", this.seen.add(String(ids)).size + this.table.data[3]);
    await this.objective.draftLosses([ids], 0.5);
    return (await this.objective.best([ids]))[0];
  }
}

const newPath = () => join(tempFolder(), "checkpoint");
const walk = (options: Stoppable) => runOnToy({ Method: Walker, maxFlops: 1000n, ...options });
const walked = untimed(await walk({}));

test("a helper class that first appears in mid-run is restored", async () => {
  const { outcome, notices } = await runWithStops(newPath(), [5, 9, 20], walk);
  expect([untimed(outcome), notices.length]).toEqual([walked, 3]);
});

test("a checkpoint of format version 1 resumes", async () => {
  const path = newPath();
  copyFileSync(join(PACKAGE_ROOT, "test/fixtures/checkpoint-v1"), path);
  const { outcome, notices } = await runWithStops(path, [], walk);
  expect([untimed(outcome), notices]).toEqual([walked, ["resuming after 5 steps"]]);
});

test("a copy of the embedding table takes no room", async () => {
  const [path, task] = [newPath(), toyTask({ embeddings: matrix(10, 100_000) })];
  await runWithStops(path, [5], (options) => walk({ ...options, task } as Stoppable));
  expect(statSync(path).size).toBeLessThan(10_000);
});

test("a damaged checkpoint starts the run again, and one of a later format is kept", async () => {
  const path = newPath();
  await runWithStops(path, [5], walk);
  const whole = readFileSync(path, "latin1");
  for (const damaged of ["", whole.slice(0, -1), `${whole.slice(0, 99)}\xee${whole.slice(100)}`]) {
    writeFileSync(path, damaged, "latin1");
    const { outcome, notices } = await runWithStops(path, [], walk);
    expect([untimed(outcome), notices]).toEqual([walked, [expect.stringContaining("damaged")]]);
  }
  writeFileSync(path, whole.replace("checkpoint 1", "checkpoint 2"), "latin1");
  await expect(runWithStops(path, [], walk)).rejects.toThrow("format version 2");
  expect(existsSync(path)).toBe(true);
});

test("state that cannot be saved is reported at once, and the run goes on", async () => {
  class Closure extends Walker {
    schedule = () => 1;
  }
  const path = newPath();
  const { outcome, notices } = await runWithStops(path, [], (options) =>
    walk({ ...options, Method: Closure } as Stoppable),
  );
  expect([untimed(outcome), notices]).toEqual([
    walked,
    [expect.stringContaining("this.schedule holds a value of type Function")],
  ]);
});
