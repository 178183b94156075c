import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bench, printed, startBench } from "../../../test/support/cli.ts";
import { tempFolder } from "../../../test/support/files.ts";
import { checkpointsIn, FOR_EVER, resultsIn, until } from "../../../test/support/sweeps.ts";
import { exists, statusOf } from "../../common/processes/status.ts";

const method = (name: string, head: string, body: string) => ({
  [`methods/${name}/optimizer.ts`]: `import { TokenOptimizer } from "tokenbench";
    ${head}
    export class M extends TokenOptimizer {
      static methodName = "${name}";
      async step(stepNum) {
        const random = () => this.ids.map(() => this.rng.pick(this.objective.vocabulary.allowed));
        const tries = [random(), random()];
        ${body}
      }
    }`,
});

test("a result is the same after other runs, and beside a method that patches built-ins, as alone", async () => {
  const keepBest = "const [best] = await this.objective.best([...tries, ...pool]); pool[0] = best.ids; return best;";
  const patch = "Array.prototype.sort = Array.prototype.reverse; process.env.PATCHED = 'yes';";
  const cwd = tempFolder({
    ...method("warm", "const pool = []; if (process.env.PATCHED) throw new Error('It leaked.');", keepBest),
    ...method("patcher", patch, "return (await this.objective.best(tries))[0];"),
  });
  const run = (flags: string) => bench(cwd, `random_train --sample 0 --set num_steps=3 ${flags}`);
  expect(await run("--method patcher,warm --seed 0-1")).toMatchObject({ status: 0 });
  expect(await run("--method warm --seed 1 --results-dir alone")).toMatchObject({ status: 0 });
  expect(resultsIn(join(cwd, "results"))).toMatchObject(resultsIn(join(cwd, "alone")));
});

const SPINNER = method(
  "spinner",
  'import { writeFileSync } from "node:fs";',
  `if (stepNum < 2) return (await this.objective.best(tries))[0];
    writeFileSync("pid", String(process.pid));
    console.error("spinning");
    ${FOR_EVER}`,
);

test.each([
  ["SIGINT", "", 130],
  ["SIGTERM", " --jobs 1", 143],
  ["SIGKILL", " --jobs 1", null],
] as const)(
  "%s%s ends a method that spins, keeps its checkpoint and leaves no process",
  async (name, flags, status) => {
    const cwd = tempFolder(SPINNER);
    const { child, finished } = startBench(
      cwd,
      `demo --method spinner --set checkpoint_seconds=1e-6${flags}`.split(" "),
    );
    await printed(child, "spinning");
    child.kill(name);
    expect((await finished).status).toBe(status);
    const pid = Number(readFileSync(join(cwd, "pid"), "utf8"));
    await until(() => statusOf(pid)?.ended ?? !exists(pid));
    expect(checkpointsIn(join(cwd, "results"))).toHaveLength(1);
  },
);

test("max_time ends a step that spins, and the run keeps its best", async () => {
  const cwd = tempFolder(SPINNER);
  expect(await bench(cwd, "demo --method spinner --set max_time=0.5")).toMatchObject({ status: 0 });
  expect(Object.values(resultsIn(join(cwd, "results")))).toMatchObject([{ stop_reason: "max_time" }]);
});
