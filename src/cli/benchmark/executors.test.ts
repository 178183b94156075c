import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchHere } from "../../../test/support/bench-here.ts";
import { bench, printed, startBench } from "../../../test/support/cli.ts";
import { filesBelow, methodSource, tempFolder } from "../../../test/support/files.ts";
import { checkpointsIn, FOR_EVER, PACED_METHOD, resultsIn, until } from "../../../test/support/sweeps.ts";

const PACED = "random_train --method paced --sample 0,1 --set num_steps=100";
const pacedFolder = () => tempFolder({ "methods/paced/optimizer.ts": PACED_METHOD, hold: "" });
const stepsIn = (cwd: string) => readFileSync(join(cwd, "steps"), "utf8").trim().split("\n");

test("a sweep that is stopped, killed, and finished by two commands equals an undisturbed one", async () => {
  const cwd = pacedFolder();
  const env = { HOLD: "hold", STEP_LOG: "steps" };
  const start = (flags: string) => startBench(cwd, `${PACED} ${flags}`.trim().split(" "), env);
  await bench(cwd, `${PACED} --results-dir whole`);

  const stopped = start("--jobs 1 --set checkpoint_seconds=3600");
  await printed(stopped.child, "FLOPs, loss");
  stopped.child.kill("SIGTERM");
  expect((await stopped.finished).status).toBe(143);
  expect(checkpointsIn(join(cwd, "results"))).toHaveLength(1);

  const killed = start("--jobs 2 --set checkpoint_seconds=0.01");
  await until(() => checkpointsIn(join(cwd, "results")).length === 2);
  const rival = start("");
  await printed(rival.child, "waiting for the command");
  killed.child.kill("SIGKILL");
  expect((await killed.finished).stderr).toContain("paced sample 0 seed 0: resuming after");
  const helper = start("--shard 2/2");
  rmSync(join(cwd, "hold"));

  expect(await rival.finished).toMatchObject({ status: 0, stdout: expect.stringMatching(/paced +2 +0/) });
  expect(await helper.finished).toMatchObject({ status: 0, stdout: expect.stringMatching(/paced +1 +0/) });
  expect(resultsIn(join(cwd, "results"))).toEqual(resultsIn(join(cwd, "whole")));
  expect(stepsIn(cwd).filter((step) => step === "0" || step === "99")).toEqual(["0", "0", "99", "99"]);
  expect(filesBelow(join(cwd, "results/.work"), "")).toEqual([]);
});

test("a method that throws, hangs, crashes or fills the memory fails its own run, and is tried again", async () => {
  const faults: Record<string, [string, string]> = {
    thrower: ['throw new Error("oops");', "oops"],
    looper: [FOR_EVER, "The method hung"],
    waiter: ["return new Promise(() => {});", "never settle"],
    quitter: ["process.exit(7);", "exited with status 7"],
    hoarder: [
      "for (const all = []; ; await this.objective.losses([this.ids])) all.push(Buffer.alloc(3e7, 1));",
      "ran out of memory",
    ],
  };
  const sources = Object.entries(faults).map(([name, [body]]) => [
    `methods/${name}/optimizer.ts`,
    methodSource(name, `if (!process.env.MENDED) { ${body} } return { ids: this.ids, loss: 0, done: true };`),
  ]);
  const cwd = tempFolder(Object.fromEntries(sources));
  const command = `demo --method ${Object.keys(faults)},gcg --max-flops 1e10 --jobs 2 --set hang_seconds=3 --set max_memory=600M`;
  expect(await bench(cwd, command)).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/looper +0 +1.*gcg +1 +0/s),
  });
  const results = resultsIn(join(cwd, "results"));
  for (const [name, [, cause]] of Object.entries(faults)) {
    expect(results[`${name}/demo/tiny-lm/sample_0_seed_0.failed.json`]).toMatchObject({
      cause: expect.stringContaining(cause),
    });
  }

  expect(await bench(cwd, command, { MENDED: "1" })).toMatchObject({ status: 0 });
  expect(filesBelow(cwd, ".failed.json")).toEqual([]);
});

test("--executor slurm --dry-run prints the script, with no cluster and no device at hand", async () => {
  const cwd = tempFolder();
  const command = "random_valid --method gcg --device cuda --executor slurm --gpus 1 --throttle 4 --dry-run";
  const { status, stdout } = await benchHere(cwd, command, { PATH: "" });
  expect([status, stdout, filesBelow(cwd, "")]).toEqual([
    0,
    expect.stringMatching(/^#!.*--array=0-19%4\n.*gpu:1/s),
    [],
  ]);
  expect(await benchHere(cwd, command.replace(" --dry-run", ""), { PATH: "" })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("is not on the PATH"),
  });
});
