import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { Rng } from "../../src/common/math/rng.ts";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { bench, printed, start, startBench } from "../support/cli.ts";
import { filesBelow, tempFolder } from "../support/files.ts";
import { resultsIn } from "../support/sweeps.ts";

const SMALL = "random_train --max-flops 6e9 --set optim_length=4 --set input_spec.source.target_len=2";

test("100 kills at random moments leave no corrupt, lost or duplicate result", async () => {
  const cwd = tempFolder();
  const results = join(cwd, "results");
  const settings = "--set checkpoint_seconds=0.001 --set method_kwargs.mac.num_candidates=8";
  const sweepTo = (seed: number) => `${SMALL} ${settings} --method mac,adc,random_search --sample 0 --seed 0-${seed}`;
  const rng = new Rng("kills");
  let [stored, kills, resumed] = [{}, 0, 0];
  while (kills < 100) {
    const { child, finished } = startBench(cwd, `${sweepTo(99)}${kills % 10 === 9 ? " --jobs 2" : ""}`.split(" "));
    await printed(child, "FLOPs, "); // The first progress line.
    await sleep(150 * rng.float());
    child.kill("SIGKILL");
    const { status, stderr } = await finished;
    expect(status).toBeNull();
    kills++;
    if (stderr.includes("resuming")) resumed++;
    const now = existsSync(results) ? resultsIn(results) : {};
    expect(now).toMatchObject(stored);
    stored = now;
  }
  expect(resumed).toBeGreaterThan(0);

  const begun = filesBelow(results, "").map((file) => Number(file.match(/seed_(\d+)/)?.[1] ?? 0));
  const sweep = sweepTo(Math.max(...begun) + 1);
  const ends = await Promise.all([bench(cwd, sweep), bench(cwd, `${sweep} --results-dir whole`)]);
  expect(ends).toMatchObject([{ status: 0 }, { status: 0 }]);
  expect(resultsIn(results)).toEqual(resultsIn(join(cwd, "whole")));
  expect(filesBelow(results, "")).toEqual(filesBelow(join(cwd, "whole"), ""));
});

test.each(["", "--jobs 2"])("a disk that fills up stops the sweep and keeps its results: %s", async (flags) => {
  const cwd = tempFolder({ "small/.keep": "" });
  const sweep = `${SMALL} --method random_search --seed 0-1`;
  // The small disk lasts only as long as the sandbox, so its content is copied out.
  const script = `"$0" "$1" ${sweep} ${flags} --results-dir small; status=$?; cp -r small results; exit $status`;
  const sandbox = ["--dev-bind", "/", "/", "--size", "20480", "--tmpfs", join(cwd, "small"), "--chdir", cwd];
  const command = ["sh", "-c", script, process.execPath, join(PACKAGE_ROOT, "bin/bench.js")];
  const full = await start("bwrap", [...sandbox, ...command], cwd).finished;
  expect(full).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/error: Cannot write to small.*the disk is full\.\n$/),
  });

  const kept = resultsIn(join(cwd, "results"));
  expect(Object.keys(kept).length).toBeGreaterThan(0);
  expect((await bench(cwd, sweep)).stderr).toContain(`Skipping ${Object.keys(kept).length} run`);
  expect(resultsIn(join(cwd, "results"))).toMatchObject(kept);
  expect(filesBelow(join(cwd, "results"), ".json")).toHaveLength(10);
});
