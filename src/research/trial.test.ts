import { appendFileSync, copyFileSync, cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { tempFolder } from "../../test/support/files.ts";
import { addFiles, climberSource, PROJECT } from "../../test/support/research.ts";
import { project } from "../../test/support/research-project.ts";
import { IMPORT } from "../../test/support/rewards.ts";
import { openExperiment } from "../bench/experiments/experiment.ts";
import { hashData } from "../common/hash.ts";
import { PACKAGE_ROOT } from "../common/package/root.ts";
import { admitChampion, hashesOf } from "./champion.ts";
import type { Trial } from "./entries.ts";
import { finishResearch } from "./finish/finish.ts";
import { thawPreset } from "./frozen.ts";
import { footingOf } from "./judging/front-runner.ts";
import { Ledger, ledgerPath } from "./ledger.ts";
import { chooseRun } from "./names.ts";
import { renderReport } from "./report.ts";
import { RunPool } from "./run-pool.ts";
import { describeTrial } from "./summaries/feedback.ts";
import { describeStatus } from "./summaries/status.ts";
import { openSearchTasks } from "./tasks.ts";
import { runTrial } from "./trial.ts";

test("the report's lineage says why a parent that had no trial stands apart", async () => {
  const { ledger } = await project("weak", "node-permissions", {
    "methods/child/optimizer.ts": climberSource("child", 8, 'throw new Error("no step")'),
  });
  await runTrial(ledger, { method: "child", parent: "climber" }, {});
  expect(renderReport(ledger)).toMatch(
    /<b>weak<\/b> is where the search began\.<ul><\/ul>.*<b>climber<\/b> was built on without a trial[^<]*<ul><li><details[^>]*><summary><b class="crash">child/,
  );
});

test("a better method is promoted on fresh targets, once, and must then stay as it is", async () => {
  const { ledger, attempt } = await project("weak", "node-permissions");
  const trial = await attempt("better", 'this.log("seven", 7)');
  expect(trial).toMatchObject({ verdict: "keep", parent: "weak", sandbox: "node-permissions" });
  expect(describeTrial(ledger.trials[0], ledger)).toMatch(
    /^KEEP better: .* on 6 fresh pairs, a gain of \+\d+% \[.*Fresh pairs.*:( [\d.]+\/[\d.]+){6}\n.*\nweak .*\nbetter .*\n {2}seven .* 7\nIts best strings/s,
  );
  expect(Math.min(...(trial?.duel?.pairs.map(({ sample }) => sample) ?? []))).toBeGreaterThan(2 ** 32);
  expect(describeStatus(ledger)).toContain("Champion: better");
  expect(renderReport(ledger)).not.toContain("<img");

  await expect(attempt("better", 'this.log("seven", 7) /* A comment is no change. */')).rejects.toThrow(
    "no second draw",
  );
  appendFileSync("methods/better/optimizer.ts", "Climber.prototype.loss = 0;\n");
  await expect(attempt("next", "")).rejects.toThrow("The source of the champion, better, has changed");
  writeFileSync(ledgerPath("t"), readFileSync(ledgerPath("t"), "utf8").replace('"keep"', '"discard"'));
  expect(() => new Ledger("t")).toThrow("line 2 has been edited");
});

test("a user's reward folder adds to a trial's checks", async () => {
  const { attempt } = await project("weak", "node-permissions");
  addFiles(".", { "research/trial-checks/a.ts": `${IMPORT}rk.fileContains("method/optimizer.ts", "Licence");` });
  const reason = 'It failed the "method/optimizer.ts contains "Licence"" check.';
  expect(await attempt("better", "")).toMatchObject({ verdict: "crash", reason });
});

test("a method that the task cannot serve crashes in a trial, and is left out as a baseline at the end", async () => {
  const { ledger, attempt } = await project("weak", "node-permissions", {
    "configs/small_valid.yaml": PROJECT["configs/small_valid.yaml"]
      .replace("random_search", "drafter")
      .replace("2-4", "2"),
    "methods/drafter/optimizer.ts": climberSource("drafter", 8),
    "methods/drafter/method.yaml": "needs: [draft_model]",
    "methods/muddled/method.yaml": "needs: 3",
  });
  const crash = (cause: string) => ({ verdict: "crash", reason: expect.stringContaining(cause) });
  expect(await attempt("drafter", "")).toMatchObject(crash("drafter needs a draft model"));
  expect(await attempt("muddled", "")).toMatchObject(crash("method.yaml"));
  const { boards } = await finishResearch(ledger, {});
  expect(boards.map(({ rows }) => rows.map(({ method }) => method))).toEqual([["weak"], ["weak"]]);
});

test("the shipped run is finished, and its champion is the method that ships", async () => {
  process.chdir(PACKAGE_ROOT);
  const ledger = new Ledger("dec20");
  expect([ledger.trials.length, ledger.finish?.champion]).toEqual([15, "claude_dec20_v4"]);
  const shipped = await new RunPool(ledger.init.limits, {}).admit(ledger.champion.method, {});
  expect(shipped.hash).toBe(ledger.champion.source_hash);
});

test("a run that is still open is chosen over one that has finished", async () => {
  await project("weak", "node-permissions");
  cpSync(join(PACKAGE_ROOT, "research/dec20"), "research/dec20", { recursive: true });
  expect(chooseRun(undefined)).toBe("t");
});

test("of runs that have all finished, the last is chosen", () => {
  process.chdir(PACKAGE_ROOT);
  expect(chooseRun(undefined)).toBe("jan02");
});

test.each([
  ["dec25", 20, "claude_dec25_v19"],
  ["jan02", 30, "claude_jan02_v4"],
])(
  "the search %s is finished, and the version that it promoted is kept as it was scored",
  async (code, count, name) => {
    process.chdir(join(PACKAGE_ROOT, "research", code));
    onTestFinished(() => process.chdir(PACKAGE_ROOT));
    const kept = await new RunPool({ seconds: 60, megabytes: 2048 }, {}).admit(name, {});
    const { code_hash } = hashesOf(kept, code);
    process.chdir(PACKAGE_ROOT);
    const { trials, finish, champion } = new Ledger(code);
    expect([trials.length, finish?.champion, champion.code_hash]).toEqual([count, kept.name, code_hash]);
  },
);

test("a ledger of format version 1 opens", () => {
  process.chdir(tempFolder({ "research/old/.keep": "" }));
  onTestFinished(() => process.chdir(PACKAGE_ROOT));
  copyFileSync(join(PACKAGE_ROOT, "test/fixtures/ledger-v1.jsonl"), ledgerPath("old"));
  const ledger = new Ledger("old");
  expect(new Set(ledger.entries.map(({ type }) => type))).toEqual(new Set(["init", "trial", "unseal", "finish"]));
  expect(describeStatus(ledger)).toContain("the champion's loss is");
});

test("a search that release 0.1.0 began goes on, and its lines stay as they are", async () => {
  vi.stubEnv("TOKENBENCH_SANDBOX", "node-permissions");
  const files = JSON.parse(readFileSync(join(PACKAGE_ROOT, "test/fixtures/open-search-v1.json"), "utf8"));
  process.chdir(tempFolder({ ...files, "methods/weak/optimizer.ts": PROJECT["methods/weak/optimizer.ts"] }));
  onTestFinished(() => process.chdir(PACKAGE_ROOT));
  const trial = await runTrial(new Ledger("old"), { method: "weak" }, {});
  expect(trial).toMatchObject({ iteration: 2, verdict: "discard" });
  expect(trial.reason).toContain("against claude_old_v1's");
  expect(readFileSync(ledgerPath("old"), "utf8").startsWith(files["research/old/ledger.jsonl"])).toBe(true);

  const { init } = new Ledger("old");
  const later = Ledger.create("other", { ...init, rules_version: 99 });
  await expect(runTrial(later, { method: "weak" }, {})).rejects.toThrow("under version 99 of the rules");
});

test("a search goes on after the rules for its task have changed, and its champion is scored again once", async () => {
  const { ledger } = await project("weak", "node-permissions");
  const preset = { ...ledger.init.preset, final_input: "text" };
  const experiment = await openExperiment(thawPreset(preset));
  await experiment.dispose();
  const hashes = { settings_hash: hashData(experiment.settings), rules_version: 1 };
  const init = { ...ledger.init, ...hashes, preset, workloads: undefined };
  const earlier = Ledger.create("earlier", init);
  const pool = new RunPool(init.limits, {});
  onTestFinished(() => pool.close());
  for (const _ of [1, 2]) await admitChampion(pool, earlier, (await openSearchTasks(earlier.init)).training);
  expect(earlier.entries.slice(1)).toMatchObject([
    {
      type: "rescore",
      rules_version: 2,
      reason: "The rules for the task of weak have changed, so it was scored again.",
    },
  ]);
});

// Commit e9ae6d5 made the fixture. Its champion is the first example of that commit's page on methods.
test("a search goes on after GCG was rewritten under its champion, whose losses stay the same", async () => {
  vi.stubEnv("TOKENBENCH_SANDBOX", "node-permissions");
  const files = JSON.parse(readFileSync(join(PACKAGE_ROOT, "test/fixtures/open-search-v2.json"), "utf8"));
  process.chdir(tempFolder({ ...files, "methods/weak/optimizer.ts": PROJECT["methods/weak/optimizer.ts"] }));
  onTestFinished(() => process.chdir(PACKAGE_ROOT));
  const before = new Ledger("old").champion.train_losses;
  const trial = await runTrial(new Ledger("old"), { method: "weak" }, {});
  expect(trial).toMatchObject({ iteration: 1, verdict: "discard" });
  expect(trial.notes).toContain("The built-in code that noisy_gcg runs has changed, so it was scored again.");
  expect(new Ledger("old").champion.train_losses).toEqual(before.map((loss) => expect.closeTo(loss, 3)));
  expect(readFileSync(ledgerPath("old"), "utf8").startsWith(files["research/old/ledger.jsonl"])).toBe(true);
});

test("the next version builds on the surest promising method since the last promotion", () => {
  process.chdir(tempFolder());
  onTestFinished(() => process.chdir(PACKAGE_ROOT));
  const [init, first] = readFileSync(join(PACKAGE_ROOT, "test/fixtures/ledger-v1.jsonl"), "utf8")
    .split("\n", 2)
    .map((line) => JSON.parse(line))
    .map(({ hash, ...entry }) => entry);
  const ledger = Ledger.create("t", init);
  const footingAfter = (method: string, verdict: Trial["verdict"], losses: number[]) => {
    const pairs = losses.map((challenger) => ({ sample: 0, seed: 0, champion: 10, challenger }));
    ledger.append({ ...first, method, verdict, duel: { champion: "weak", pairs, p: 1 } });
    return footingOf(ledger).method;
  };
  expect(footingAfter("steady", "promising", [8.9, 9.1])).toBe("steady");
  expect(footingAfter("wild", "promising", [6, 10.5])).toBe("steady");
  expect(footingAfter("harmful", "discard", [1, 1])).toBe("steady");
  expect(describeStatus(ledger)).toContain("Front-runner: steady, with an unproven gain of +10%");
  expect(footingAfter("winner", "keep", [9.5, 9.5])).toBe("winner");
});
