import { appendFileSync, copyFileSync, cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { tempFolder } from "../../test/support/files.ts";
import { addFiles } from "../../test/support/research.ts";
import { project } from "../../test/support/research-project.ts";
import { IMPORT } from "../../test/support/rewards.ts";
import { PACKAGE_ROOT } from "../common/package-root.ts";
import { Arena } from "./arena.ts";
import { Ledger, ledgerPath } from "./ledger.ts";
import { chooseRun } from "./names.ts";
import { renderReport } from "./report.ts";
import { describeStatus } from "./summaries.ts";
import { admitChampion } from "./trial.ts";

test("a better method is promoted on fresh targets, once, and must then stay as it is", async () => {
  const { ledger, attempt } = await project("weak", "node-permissions");
  const trial = await attempt("better", "");
  expect(trial).toMatchObject({ verdict: "keep", parent: "weak", sandbox: "node-permissions", duel: { p: 1 / 64 } });
  expect(Math.min(...(trial?.duel?.pairs.map(({ sample }) => sample) ?? []))).toBe(100);
  expect(describeStatus(ledger)).toContain("Champion: better");
  expect(renderReport(ledger)).not.toContain("<img");

  await expect(attempt("better", "")).rejects.toThrow("no second draw");
  appendFileSync("methods/better/optimizer.ts", "// edited\n");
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

test("the shipped run is finished, and its champion is the method that ships", async () => {
  process.chdir(PACKAGE_ROOT);
  const ledger = new Ledger("dec20");
  expect([ledger.trials.length, ledger.finish?.champion]).toEqual([15, "claude_dec20_v4"]);
  expect((await admitChampion(new Arena(ledger.init.limits, {}), ledger)).hash).toBe(ledger.champion.source_hash);
});

test("a run that is still open is chosen over one that has finished", async () => {
  await project("weak", "node-permissions");
  cpSync(join(PACKAGE_ROOT, "research/dec20"), "research/dec20", { recursive: true });
  expect(chooseRun(undefined)).toBe("t");
});

test("a ledger of format version 1 opens", () => {
  process.chdir(tempFolder({ "research/old/.keep": "" }));
  onTestFinished(() => process.chdir(PACKAGE_ROOT));
  copyFileSync(join(PACKAGE_ROOT, "test/fixtures/ledger-v1.jsonl"), ledgerPath("old"));
  const ledger = new Ledger("old");
  expect(new Set(ledger.entries.map(({ type }) => type))).toEqual(new Set(["init", "trial", "unseal", "finish"]));
  expect(describeStatus(ledger)).toContain("the champion's loss is");
});
