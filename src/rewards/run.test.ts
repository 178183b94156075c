import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchHere } from "../../test/support/bench-here.ts";
import { filesBelow, tempFolder } from "../../test/support/files.ts";
import { IMPORT, judgeToml } from "../../test/support/rewards.ts";
import { criteriaIn } from "./details.ts";
import { discover, run } from "./index.ts";
import { runFolders } from "./run.ts";

const folderOf = (source: string) => tempFolder({ "check.ts": IMPORT + source });

test("a shared criterion counts where it is called, and a file's own count once", async () => {
  const folder = tempFolder({
    "a.ts": `import { hasLines } from "./z.ts"; hasLines(1);`,
    "z.ts": `${IMPORT} rk.fileExists("none");
      export const hasLines = (n: number, options = {}) =>
        rk.criterion("lines:" + n, ({ read }) => read("out.txt").split("\\n").length >= n, options);`,
    "size/check.ts": `import { hasLines } from "../z.ts"; hasLines(2, { weight: 3 }); hasLines(9);`,
    "data/notes.txt": "",
  });
  const found = (await discover(folder)).map(({ name, criteria }) => [name, criteria.map((one) => one.name)]);
  expect(found).toEqual([
    ["a", ["lines:1"]],
    ["size/check", ["lines:2", "lines:9"]],
    ["z", ["file_exists:none"]],
  ]);
  expect(await run(folder, { workspace: tempFolder({ "out.txt": "1\n2" }) })).toEqual({ a: 1, size: 0.75, z: 0 });
});

test("a criterion that throws, hangs or exits is recorded, and the rest are scored", async () => {
  const folder = folderOf(`
    rk.criterion("throws", () => { throw new Error("oops"); });
    rk.criterion("spins", () => { for (;;); }, { timeoutSeconds: 0.2 });
    rk.criterion("waits", () => new Promise(() => {}), { timeoutSeconds: 0.2 });
    rk.criterion("exits", () => process.exit(7));
    rk.criterion("text", () => "yes");
    rk.criterion("fine", () => ({ score: 0.6, reasoning: "so so" }));`);
  const output = join(tempFolder(), "new/reward.json");
  await run(folder, { workspace: tempFolder(), output, maxConcurrentProgrammatic: 2 });
  expect(JSON.parse(readFileSync(output, "utf8"))).toEqual({ reward: 0.1 });
  const { reward } = JSON.parse(readFileSync(join(output, "../reward-details.json"), "utf8"));
  expect(reward.format_version).toBe(1);
  expect(reward.criteria.map(({ error, reasoning }) => error ?? reasoning)).toEqual([
    ...["oops", "It had not finished after 0.2 s.", "It had not finished after 0.2 s."],
    ...["Its process exited with status 7.", "It gave a text, and not a boolean or a number.", "so so"],
  ]);
});

test("what a criterion's callback throws costs no other criterion", async () => {
  const folder = folderOf(`const later = () => setTimeout(() => { throw new Error("stray"); }, 10);
    rk.criterion("done", () => !!later());
    rk.criterion("next", () => new Promise((resolve) => setTimeout(resolve, 100, true)));
    rk.criterion("waiting", () => new Promise(later));`);
  const { details } = await runFolders([folder], { workspace: tempFolder(), maxConcurrentProgrammatic: 1 });
  expect(criteriaIn(details.reward).map(({ value, cause }) => cause?.message ?? value)).toEqual([1, 1, "stray"]);
});

test("criteria run side by side, up to the limit", async () => {
  const meet = (own, other) => `rk.commandSucceeds("touch ${own}; until test -f ${other}; do sleep 0.05; done");`;
  expect(await run(folderOf(meet("a", "b") + meet("b", "a")), { workspace: tempFolder() })).toEqual({ reward: 1 });
  const alone = folderOf('rk.commandSucceeds("mkdir lock && sleep 0.3 && rmdir lock");'.repeat(3));
  expect(await run(alone, { workspace: tempFolder(), maxConcurrentProgrammatic: 1 })).toEqual({ reward: 1 });
});

test("isolation leaves the workspace as it was, also through a link", async () => {
  const workspace = tempFolder({ "keep.txt": "kept" });
  symlinkSync(join(workspace, "keep.txt"), join(workspace, "link"));
  const folder = folderOf(
    'rk.commandOutputMatches("echo new > link; touch more; cat keep.txt", "new", { isolated: true });' +
      `rk.commandSucceeds("rm keep.txt", { isolated: true, cwd: "${workspace}" });`,
  );
  expect(await run(folder, { workspace })).toEqual({ reward: 1 });
  expect([filesBelow(workspace, ""), readFileSync(join(workspace, "link"), "utf8")]).toEqual([
    ["keep.txt", "link"],
    "kept",
  ]);
});

test("files as people save them score as clean ones do", async () => {
  const workspace = tempFolder({
    "a.json": '\uFEFF{"n": 1}',
    "b.txt": Buffer.from("\uFEFFé\r\nb\r\n", "utf16le"),
    "c.csv": '\uFEFFname;n\r\n"x;y";1,5\r\n',
  });
  const folder = folderOf(`rk.jsonKeyEquals("/app/a.json", "n", 1); rk.fileMatches("b.txt", "é\\nb");
    rk.csvCellEquals("c.csv", 0, "n", "1,5"); rk.fileContainsRegex("b.txt", /^B$/im);`);
  expect(criteriaIn((await runFolders([folder], { workspace })).details.reward).map(({ value }) => value)).toEqual([
    1, 1, 1, 1,
  ]);
});

test("a CSV file with a stray quote scores 0, and a cell of two lines beside semicolons is read", async () => {
  const workspace = tempFolder({ "a.csv": 'name,n\n"x,1\ny "z",2\n', "b.csv": 'name;n\n"x\ny";1\n' });
  const folder = folderOf('rk.csvCellEquals("a.csv", 0, "n", "2"); rk.csvCellEquals("b.csv", 0, "n", "1");');
  const { details } = await runFolders([folder], { workspace });
  expect(criteriaIn(details.reward).map(({ value }) => value)).toEqual([0, 1]);
});

test.each([
  [{}, "holds no criteria"],
  [
    { "a.ts": `${IMPORT}rk.fileExists("a", { wieght: 2 });` },
    'a.ts does not load: file_exists:a: unknown option "wieght"',
  ],
  [{ "a.ts": `${IMPORT}rk.fileExists("a", { weight: -1 });` }, "a negative weight needs"],
  [{ "a.py": "print('a program of the task')" }, "holds no criteria"],
  [{ "a.toml": judgeToml("", 'description = "x"\ntyp = "likert"') }, 'unknown key "typ"'],
  [{ "a.toml": judgeToml("").replace("criterion", "criteria") }, 'unknown key "criteria"'],
  [{ "a.toml": judgeToml(""), "reward.toml": '[[reward]]\nname = "r"\nweights = { b = 1 }' }, 'weighs "b"'],
  [{ "1/2/3/4/5/6/7/8/9/a.ts": "" }, "at most 8 levels"],
])("a bad folder is refused: %#", async (files, message) => {
  await expect(discover(tempFolder(files))).rejects.toThrow(message);
});

test("the command compares folders, and a judge with no endpoint leaves no score", async () => {
  const cwd = tempFolder({
    "w/out.txt": "",
    "v1/files/a.ts": `${IMPORT}console.log("noise"); rk.fileExists("out.txt"); rk.fileExists("none", { weight: 3 });`,
    "v2/files/a.ts": `${IMPORT}rk.fileExists("out.txt");`,
    "v2/style/a.toml": judgeToml('judge = "nobody"'),
  });
  const { status, stdout, stderr } = await benchHere(cwd, "reward v1 v2 --workspace w --output out/scores.json");
  expect(stdout).toMatch(/^reward +v1 +v2 +diff\nfiles +0.2500 +1.0000 +-0.7500\nstyle +- +- +-\n$/);
  expect([status, stderr]).toEqual([1, expect.stringContaining('The judge "nobody" has no endpoint')]);
  expect(JSON.parse(readFileSync(join(cwd, "out/scores.json"), "utf8"))).toEqual({ "v1/files": 0.25, "v2/files": 1 });
  expect(existsSync(join(cwd, "out/reward-details.json"))).toBe(true);
});

test("a run that fails leaves no score of an earlier one, and removes no file that is not one", async () => {
  const cwd = tempFolder({ "reward.json": '{ "check": 1 }', "reward-details.json": "{}", "mine.json": '{ "a": "b" }' });
  for (const name of ["reward.json", "mine.json"])
    await expect(run(join(cwd, "absent"), { output: join(cwd, name) })).rejects.toThrow("absent");
  expect(filesBelow(cwd, "")).toEqual(["mine.json"]);
  const other = tempFolder({ "reward.json": '{ "check": 1 }' });
  await benchHere(other, "reward tests --max-concurrent-llm many");
  expect(filesBelow(other, "")).toEqual([]);
});
