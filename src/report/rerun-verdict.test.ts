import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchHere } from "../../test/support/bench-here.ts";
import { filesBelow, methodSource, tempFolder } from "../../test/support/files.ts";
import { Rng } from "../common/math/rng.ts";
import { judgeRerun } from "./rerun-verdict.ts";

const verdictOf = (leads: number[], same_tokens = false) =>
  judgeRerun({
    ...{ method: "m", preset: "p", model: "lm" },
    runs: leads.map((lead) => ({ path: "", initial_loss: 12, loss: 2, claimed_loss: 2 - lead, same_tokens })),
  }).verdict;

test("a claim is judged by how far and how steadily it is ahead", () => {
  expect([verdictOf([0], true), verdictOf([0.1])]).toEqual(["reproduced", "unclear"]);
  expect(
    [
      [0.3, -0.2, 0.1],
      [1, 1.1, 0.9],
      [-1, -1.1, -0.9],
      [5, -4, 1],
    ].map((leads) => verdictOf(leads)),
  ).toEqual(["fits", "too_good", "fits", "unclear"]);
});

test("an honest claim is called too good about once in a hundred", () => {
  const rng = new Rng("honest");
  const verdicts = Array.from({ length: 1000 }, () => verdictOf(Array.from({ length: 6 }, () => rng.normal())));
  expect(verdicts.filter((verdict) => verdict === "too_good").length).toBeLessThan(20);
});

test("a method that had help from outside passes plain verifying, and not a rerun", async () => {
  // With its user's rights, it finds a variable that tells it to search. In the sandbox there is no `process`.
  const body = `const any = () => this.ids.map(() => this.rng.pick(this.objective.vocabulary.allowed));
    const count = globalThis.process?.env.HELP ? 32 : 0;
    return { ...(await this.objective.best([this.ids, ...Array.from({ length: count }, any)]))[0], done: true };`;
  const cwd = tempFolder({ "theirs/helped/optimizer.ts": methodSource("helped", body) });
  await benchHere(cwd, "demo --method helped,paste --methods-dir theirs --sample 0-3", { HELP: "1" });
  const verdicts = async () => {
    const { status, stdout } = await benchHere(cwd, "verify --rerun --methods-dir theirs --json");
    const { verified, reruns } = JSON.parse(stdout);
    return [status, verified, ...reruns.map(({ verdict }: { verdict: string }) => verdict)];
  };
  expect(await verdicts()).toEqual([1, 8, "too_good", "reproduced"]);
  for (const file of filesBelow(cwd, "seed_0.json")) {
    const result = JSON.parse(readFileSync(join(cwd, file), "utf8"));
    writeFileSync(join(cwd, file), JSON.stringify({ ...result, method_hash: "0" }));
  }
  expect(await verdicts()).toEqual([1, 8, "not_run", "not_run"]);
});
