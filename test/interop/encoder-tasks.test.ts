import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { Registry } from "../../src/optimize/registry.ts";
import { bench } from "../support/cli.ts";
import { expectTaskAgrees } from "../support/encoder-tasks.ts";
import { filesBelow, tempFolder } from "../support/files.ts";
import { expectedValues } from "../support/models.ts";
import { ENCODERS } from "../support/text-terms.ts";

const TINY = `--model ${join(ENCODERS, "sentence-older-modules")} --max-flops 1e8`;

async function succeeds(cwd: string, args: string) {
  const finished = await bench(cwd, args);
  expect(finished.status, `${args}\n${finished.stderr}`).toBe(0);
  return finished;
}

/** For this test and its child processes. */
function allowDownloads() {
  vi.stubEnv("HF_HUB_OFFLINE", "");
  onTestFinished(() => void vi.unstubAllEnvs());
}

const resultsOf = (cwd: string) =>
  filesBelow(join(cwd, "results"), ".json").map((file) => JSON.parse(readFileSync(join(cwd, "results", file), "utf8")));

test.each([
  ["minilm", "sentence-transformers/all-MiniLM-L6-v2"],
  ["sst2", "distilbert/distilbert-base-uncased-finetuned-sst-2-english"],
])("%s from the hub has the ids, loss and gradient of PyTorch", async (name, model) => {
  allowDownloads();
  const expected = expectedValues("encoder-tasks")[name];
  expect((await expectTaskAgrees(model, expected)).parameters).toBe(expected.n_params);
});

test("three methods beat their start on embed_valid, one turns a review's class, and all of it verifies", async () => {
  allowDownloads();
  const cwd = tempFolder();
  await succeeds(cwd, "embed_valid --method gcg,adc,random_search --sample 5 --max-flops 1e11");
  await succeeds(cwd, "sentiment --method gcg --sample 0 --max-flops 3e11 --set method_kwargs.gcg.num_candidates=32");
  const results = resultsOf(cwd);
  expect(results.map(({ final_loss, initial_loss }) => final_loss < initial_loss)).toEqual([true, true, true, true]);
  expect(results.find(({ preset }) => preset === "sentiment")).toMatchObject({
    target: "POSITIVE",
    greedy_completion: "POSITIVE",
    match_rate: 1,
  });
  expect((await succeeds(cwd, "verify")).stdout).toBe("4 results: 4 verified.\n");
});

test("every method runs on an encoder in child processes, or is left out with the reason", async () => {
  const cwd = tempFolder();
  const { stderr } = await succeeds(cwd, `embed_train ${TINY} --sample 0 --jobs 2`);
  const ran = resultsOf(cwd).map(({ method_name }) => method_name);
  const left = [...stderr.matchAll(/^warning: (\w+) needs .+ It is left out\.$/gm)].map(([, name]) => name);
  expect([...ran, ...left].sort()).toEqual((await new Registry().all()).map(({ name }) => name).sort());
  expect(left).toContain("beast");
  expect(ran).toEqual(expect.arrayContaining(["gcg", "adc", "i_gcg", "pez", "probe_sampling"]));

  expect((await succeeds(cwd, "leaderboard")).stdout).toMatch(/embed_train.*sentence-older-modules/);
  const other = join(ENCODERS, "sentence-all-modules");
  expect((await succeeds(cwd, `transfer --method gcg --model ${other}`)).stdout).toContain("sentence-all-modules");
});

test("tuning and a research run work on an encoder, and name what they do not use", async () => {
  const cwd = tempFolder({ "mine.yaml": "samples: 5-6\nvalidation: true\nmax_time: 9\n" });
  const tuned = await succeeds(cwd, `tune embed_train ${TINY} --method gcg --trials 2 --sample 0 --set slurm.cpus=2`);
  expect([tuned.stdout, tuned.stderr]).toEqual([
    expect.stringContaining("num_candidates"),
    expect.stringContaining("warning: slurm.cpus has no effect"),
  ]);

  const { stdout } = await succeeds(
    cwd,
    `research init e --preset embed_train --validation mine.yaml ${TINY} --sample 0`,
  );
  expect(stdout).toContain("warning: max_time of mine has no effect");
  expect(stdout).toContain("checked on no other model");
  expect(stdout).not.toContain("no new targets");
  await succeeds(cwd, "research new");
  expect((await succeeds(cwd, "research trial claude_e_v1")).stdout).toContain("claude_e_v1");
  expect((await succeeds(cwd, "research finish")).stdout).toContain("sentence-older-modules");
});

test("a chart names a baseline and a file that have no scores", async () => {
  const cwd = tempFolder({ "a.csv": "mine_openai_deu,chrf_mine_openai_deu\nx,5\n", "b.csv": "text\nx\n" });
  const { stderr } = await succeeds(cwd, "chart a.csv b.csv -o c.svg --baseline mien");
  expect(stderr).toMatch(/b.csv has no scores.*\n.*the baseline mien has no scores.*"mine"/);
});
