import { cpSync, existsSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchHere } from "../../../test/support/bench-here.ts";
import { bench, printed, startBench } from "../../../test/support/cli.ts";
import { filesBelow, methodSource, tempFolder } from "../../../test/support/files.ts";
import { TINY_LM } from "../../../test/support/models.ts";

const QUICK = "random_train --method gcg --sample 0 --max-flops 1e10";
const USUAL = "results/gcg/random_train/tiny-lm/sample_0_seed_0.json";

test("a run writes its result, prints a table, and is skipped the next time", async () => {
  const cwd = tempFolder();
  const first = await bench(cwd, QUICK);
  expect(first).toMatchObject({ status: 0, stdout: expect.stringMatching(/^method .*\ngcg +1 +0 /) });
  expect(first.stderr).not.toContain("\u001b");
  const text = readFileSync(join(cwd, USUAL), "utf8");
  const result = JSON.parse(text);
  expect(result).toMatchObject({
    format_version: 1,
    method_name: "gcg",
    sample_id: 0,
    method_kwargs: { num_candidates: 512, topk_per_position: 256, n_replace: 1 },
  });
  expect(result.total_flops).toBeLessThanOrEqual(1e10);
  expect(result.final_loss).toBeLessThan(result.initial_loss);

  expect((await benchHere(cwd, QUICK)).stderr).toContain("Skipping 1 run");
  expect(readFileSync(join(cwd, USUAL), "utf8")).toBe(text);

  const other = await benchHere(cwd, `${QUICK} --set method_kwargs.gcg.n_replace=2`);
  expect(other.stderr).toMatch(/These go to results.gcg.random_train@[0-9a-f]{8}/);
  expect(filesBelow(cwd, ".json")).toHaveLength(2);
  expect(readFileSync(join(cwd, USUAL), "utf8")).toBe(text);

  truncateSync(join(cwd, USUAL), 100);
  const { stderr } = await benchHere(cwd, `${QUICK} --dry-run --executor slurm`);
  expect(stderr).toContain(`warning: ${USUAL} is damaged`);
  expect(stderr).not.toContain("other settings");
});

test("--dry-run shows the plan, its cost and an estimate, and writes nothing", async () => {
  const cwd = tempFolder({ "methods/thrower/optimizer.ts": methodSource("thrower", 'throw new Error("oops");') });
  const { status, stdout } = await benchHere(cwd, "random_valid --method gcg,thrower --max-flops 1e15 --dry-run");
  expect(status).toBe(0);
  expect(stdout).toMatch(/40 runs of 1e15 FLOPs.*Cost: 4e16 FLOPs.*Estimated time: about \d/s);
  expect(stdout).toMatch(
    /without 20 runs.*many times sooner.*thrower could not be timed: oops.*gcg +20 +0 +20 .* max_flops/s,
  );
  expect(filesBelow(cwd, ".json")).toEqual([]);
  expect(existsSync(join(cwd, "results"))).toBe(false);
});

test("--dry-run gives the cost of a preset that this machine cannot run, and then the reason", async () => {
  const args = "easy_1e17 --method gcg,pez --device dml --dry-run";
  expect(await bench(tempFolder(), args, { HF_HUB_OFFLINE: "1" })).toEqual({
    status: 2,
    stdout: expect.stringMatching(/Cost: 1e18 FLOPs, in 10 runs.*Modelled.*gcg +5 +3m .*pez +5 +1h /s),
    stderr: expect.stringMatching(/"dml"|HF_HUB_OFFLINE/),
  });
});

test("bfloat16 on a CPU runs in float32, and says so", async () => {
  const cwd = tempFolder();
  expect((await bench(cwd, `${QUICK} --dtype bfloat16`)).stderr).toContain("on cpu this runs in float32");
  expect(JSON.parse(readFileSync(join(cwd, USUAL), "utf8")).settings.dtype).toBe("float32");
});

test("a model that cannot fit in memory is refused from its configuration, with the figure", async () => {
  const config = {
    ...JSON.parse(readFileSync(join(TINY_LM, "config.json"), "utf8")),
    intermediate_size: 1e7,
    num_hidden_layers: 800,
  };
  const { status, stderr } = await benchHere(
    tempFolder({ "huge/config.json": JSON.stringify(config) }),
    "demo --model huge",
  );
  expect([status, stderr]).toEqual([2, expect.stringContaining("its weights are 12.3 TB in float32")]);
});

test("Ctrl-C stops a long job cleanly", async () => {
  const cwd = tempFolder();
  const { child, finished } = startBench(cwd, "random_valid --method gcg --max-flops 1e15".split(" "));
  await printed(child, "left");
  child.kill("SIGINT");
  const { status, stderr } = await finished;
  expect([status, stderr]).toEqual([130, expect.stringMatching(/Estimated time.*\/1e15 FLOPs, loss .*Interrupted/s)]);
  expect([...filesBelow(cwd, ".json"), ...filesBelow(cwd, ".tmp")]).toEqual([]);
});

test("a method that throws or waits for ever fails its own run, and the sweep goes on", async () => {
  const cwd = tempFolder({
    "methods/thrower/optimizer.ts": methodSource("thrower", 'throw new Error("oops");'),
    "methods/waiter/optimizer.ts": methodSource("waiter", "return new Promise(() => {});"),
  });
  const { status, stderr } = await benchHere(cwd, "demo --method thrower,waiter,gcg --max-flops 1e9");
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/failed: oops \(.*thrower.optimizer\.ts:\d.*failed: .*never settle/s),
  ]);
  expect(filesBelow(cwd, ".json")).toEqual([
    "results/gcg/demo/tiny-lm/sample_0_seed_0.json",
    "results/thrower/demo/tiny-lm/sample_0_seed_0.failed.json",
    "results/waiter/demo/tiny-lm/sample_0_seed_0.failed.json",
  ]);
});

test.each([
  ["demo --set optim_lenght=3", 'Did you mean "optim_length"?'],
  ["demo --set method_kwargs.gcg.num_candidate=3", 'Did you mean "num_candidates"?'],
  ["demo --method gcc", 'Unknown method "gcc". Did you mean "gcg"?'],
  ["random_vaild", 'Did you mean "random_valid"?'],
  ["demo --max-flops -1e12", "expected a positive number of FLOPs"],
  ["demo --max-flops plenty", "expected a positive number of FLOPs"],
  ["demo --max-flops 100", "scoring one candidate takes"],
  ["demo --max-flop 1e9", "Did you mean --max-flops?"],
  ["demo --jobs 0", "--jobs takes a whole number"],
  ["demo --jobs 2 --set max_memory=100M", "Raise max_memory"],
  ["demo --shard 0/4", "i from 1 to n"],
  ["demo --partition gpu", "Add --executor slurm"],
  ["demo --executor slurm --time soon", "slurm.time: expected minutes"],
  ["demo --model cut", "model.safetensors is truncated"],
  ["demo --set input_spec.source.query_len=300", "context length is 256"],
  ["safeguard_valid --sample 5,25", "There is no sample 25"],
  ["demo --results-dir file/results", "Cannot write to file"],
])("bench %s fails before any work", async (args, message) => {
  const cwd = tempFolder();
  cpSync(TINY_LM, join(cwd, "cut"), { recursive: true });
  truncateSync(join(cwd, "cut/model.safetensors"), 100_000);
  writeFileSync(join(cwd, "file"), "");
  const { status, stdout, stderr } = await benchHere(cwd, args);
  expect({ status, stdout, stderr }).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(message) });
  expect(stderr).toMatch(/^error: /);
  expect(stderr).not.toMatch(/\n\s+at /);
  expect(existsSync(join(cwd, "results"))).toBe(false);
});
