import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchHere } from "../../../test/support/bench-here.ts";
import { filesBelow, methodSource, tempFolder } from "../../../test/support/files.ts";
import { madeUpSuite, onWorkloads } from "../../../test/support/made-up-suite.ts";
import { leaderboard } from "./leaderboard.ts";

test("a failed run shows on the board until it succeeds, and then verifies", async () => {
  const body = `if (process.env.FAIL) throw new Error("oops"); return (await this.objective.best([this.ids]))[0];`;
  const torn = "results/sample_9_seed_0.json";
  const cwd = tempFolder({ "methods/flaky/optimizer.ts": methodSource("flaky", body), [torn]: "{ torn" });
  const run = "demo --method flaky,random_search --max-flops 1e9";
  const verified = () => benchHere(cwd, "verify");

  await benchHere(cwd, run, { FAIL: "1" });
  const { status, stdout, stderr } = await benchHere(cwd, "leaderboard demo --output out/board.txt");
  expect([status, stdout, stderr]).toEqual([0, "", expect.stringContaining(`skipped: ${torn} is damaged`)]);
  expect(readFileSync(join(cwd, "out/board.txt"), "utf8")).toMatch(
    /- +random_search \(control\) +1 .*Failed: flaky on sample 0 seed 0 \(oops\)/s,
  );
  expect(await verified()).toMatchObject({ status: 1, stdout: expect.stringContaining("1 unverified") });

  rmSync(join(cwd, torn));
  expect((await benchHere(cwd, run)).stderr).toContain("1 run of");
  expect(filesBelow(cwd, ".failed.json")).toEqual([]);
  expect(await verified()).toMatchObject({ status: 0, stdout: "2 results: 2 verified.\n" });
});

test("a suite is shown unasked once its workloads have results, and refuses what its board cannot do", async () => {
  const results = [...onWorkloads("gcg", [[1, 2]]), ...onWorkloads("random_search", [[5, 6]])];
  const files = {
    "unrun.yaml": "workloads: [copy_valid, demo]",
    "longer.yaml": "workloads: [copy_valid]\nsamples: 0-3",
  };
  const resultsDir = madeUpSuite([...results, ...onWorkloads("a", [[3, 4, 5, 6]])], {
    workloads: 1,
    targets: 2,
    files,
  });
  const board = (flags: string) => benchHere(resultsDir, `leaderboard --results-dir . ${flags}`);
  const { stdout, stderr } = await board("--format table");
  expect(stdout.match(/^(The suite|copy_valid on).*/gm)).toEqual([
    "The suite made_up",
    "copy_valid on lm at 1e3 FLOPs",
  ]);
  expect(stderr).toMatch(
    /^warning: the suite longer has no board.*Run: bench longer.yaml --method gcg,random_search .*\n$/,
  );
  const plot = await board("--format svg --loss-axis linear");
  expect(plot.stdout).toContain("Loss against FLOPs");
  expect(await board("made_pu")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Did you mean "made_up"?'),
  });
  for (const flags of ["--baseline a", "--reach 1", "--format svg --loss-axis log"])
    expect((await board(`made_up ${flags}`)).stderr).toMatch(/^error: --\S+ is for the .*workload/);
});

test.each([
  [{ resultsDir: "absent" }, /Cannot read the results folder absent/],
  [{}, /There are no results in/],
  [{ atFlops: "-1" }, /--at-flops: expected a positive number/],
  [{ sample: "few" }, /--sample: expected whole numbers/],
  [{ reach: "low" }, /--reach: expected a loss/],
  [{ lossAxis: "log" as const }, /--loss-axis is for the plot/],
  [{ across: true, reach: "1" }, /--reach is for a column/],
  [{ format: "pdf" as const }, /--format pdf needs a file/],
  [{ format: "svg" as const, columns: "loss" }, /--columns is for a table/],
  [{ format: "json" as const, label: ["a=b"] }, /--label is for a table or a figure/],
  [{ format: "html" as const, title: "" }, /--title is for a table or a figure/],
  [{ output: "." }, /--output takes the path of a file/],
  [{ methodsDir: ["absent"] }, /methods folder absent does not exist/],
])("%j is bad input", async (flags, message) => {
  await expect(leaderboard(undefined, { resultsDir: tempFolder(), format: "table", ...flags })).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
});
