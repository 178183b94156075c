import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { benchHere } from "../../../test/support/bench-here.ts";
import { filesBelow, tempFolder } from "../../../test/support/files.ts";

const workload = (more: string) => `optim_length: 3\nsamples: 0\nmethod_settings: scaled\n${more}\n`;
const SUITE = {
  "mine/suite.yaml": "workloads: [forcing, encoder]",
  "mine/forcing.yaml": workload("max_flops: 1e9\ninput_spec: { source: { type: random, target_len: 1 } }"),
  "mine/encoder.yaml": workload("max_flops: 2e7\nmodel: tiny-fluency\nobjective: { type: embedding }"),
};

const resultsIn = (cwd: string, folder = "results") =>
  filesBelow(join(cwd, folder), "_seed_0.json").map((file) =>
    JSON.parse(readFileSync(join(cwd, folder, file), "utf8")),
  );

test("a suite's runs are its workloads' own, and a method is left out only where it cannot run", async () => {
  const cwd = tempFolder(SUITE);
  const { status, stdout, stderr } = await benchHere(cwd, "mine/suite.yaml --method paste,beast --jobs 2");
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/forcing\n.*\npaste .*\nbeast .*\n\nencoder\n.*\npaste /),
  ]);
  expect(stderr).toMatch(/On encoder, beast needs .* It is left out/);
  expect(stderr).toMatch(/\[\d\/3\] paste on encoder sample 0/);
  const made = resultsIn(cwd).map(({ method_name, preset }) => `${method_name} ${preset}`);
  expect(made).toEqual(["beast forcing", "paste encoder", "paste forcing"]);
  expect((await benchHere(cwd, "mine/encoder.yaml --method paste")).stderr).toContain("Skipping 1 run already done");
});

test("a fault in the last workload stops the command before the first run", async () => {
  const cwd = tempFolder({ ...SUITE, "mine/encoder.yaml": "optim_length: 9999" });
  expect(await benchHere(cwd, "mine/suite.yaml --method paste")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/context length/),
  });
  expect(filesBelow(cwd, ".json")).toEqual([]);
});

test("tuning on a suite maximizes its score, and writes a suite that gives the best trial's runs", async () => {
  const longer = workload("max_flops: 4e9\ninput_spec: { source: { type: random, target_len: 2 } }");
  const cwd = tempFolder({ ...SUITE, "mine/encoder.yaml": longer });
  const tuned = await benchHere(cwd, "tune mine/suite.yaml --method gcg --trials 2 -o tuned.yaml");
  expect(tuned).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/\[1\/2\] complete after 2 of 2 runs, score 100\.0/),
  });
  const [study] = filesBelow(join(cwd, "results/tuning"), ".json");
  const { best } = JSON.parse(readFileSync(join(cwd, "results/tuning", study), "utf8"));
  expect(parse(readFileSync(join(cwd, "tuned.yaml"), "utf8")).workloads).toEqual([
    "mine/forcing.yaml",
    "mine/encoder.yaml",
  ]);

  expect(await benchHere(cwd, "tuned.yaml --method gcg --results-dir again")).toMatchObject({ status: 0 });
  const anchors = resultsIn(cwd);
  const scores = resultsIn(cwd, "again").map(({ preset, final_loss }) => {
    const [G, R] = anchors.filter((anchor) => anchor.preset === preset).map((anchor) => anchor.final_loss);
    return (100 * (R - final_loss)) / (R - G);
  });
  expect((scores[0] + scores[1]) / 2).toBeCloseTo(-best.mean_loss, 6);
});
