/** Installs the package as the README says. It needs git and the npm registry. */
import { cpSync, existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { start } from "../support/cli.ts";
import { filesBelow, tempFolder } from "../support/files.ts";
import { addFiles } from "../support/research.ts";
import { IMPORT } from "../support/rewards.ts";
import { commandsOf, readPage } from "../support/shell-blocks.ts";

/** What npm tells a script about the project around it must not reach an install elsewhere. */
const OUTSIDE = Object.fromEntries(
  ["local_prefix", "ignore_scripts", "omit_lockfile_registry_resolved"].map((key) => [`npm_config_${key}`, undefined]),
);

async function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  const { status, stdout, stderr } = await start(command, args, cwd, OUTSIDE).finished;
  expect(status, `${command} ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** A copy of the working tree, so that uncommitted changes are tested too, and no build lands in this one. */
async function workingTree(): Promise<string> {
  const folder = tempFolder();
  const files = await run(PACKAGE_ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0").filter((file) => file && existsSync(join(PACKAGE_ROOT, file)))) {
    cpSync(join(PACKAGE_ROOT, file), join(folder, file));
  }
  return folder;
}

async function pack(clone: string, ...flags: string[]): Promise<string> {
  const folder = tempFolder();
  await run(clone, "npm", "pack", "--pack-destination", folder, ...flags);
  return join(folder, filesBelow(folder, ".tgz")[0]);
}

/** A new project, made by the README's line that matches `place`. */
async function install(place: RegExp, source: string): Promise<string> {
  const [cwd, line] = [tempFolder(), commandsOf("README.md").find((line) => place.test(line))];
  await run(cwd, "sh", "-c", String(line).replace(place, '"$0"'), source);
  return cwd;
}

const tool = (name: string): string => join(PACKAGE_ROOT, "node_modules/.bin", name);
const benchIn = (cwd: string) => (line: string) => run(cwd, "npx", "--no", "bench", ...line.split(" "));

/** JavaScript, and TypeScript too. The user's method must get the very classes that the program has. */
const PROGRAM = `import { optimize } from "tokenbench";
import { Rubric } from "tokenbench/envs";
import { GCGOptimizer } from "tokenbench/methods/gcg";
import { discover } from "tokenbench/rewards";

const task = { prompt: "Hello", target: " the Congress", maxFlops: 5e9, params: { num_candidates: 8 } };
const [ours, theirs] = [await optimize({ ...task, method: GCGOptimizer }), await optimize({ ...task, method: "mine" })];
console.log(ours.loss < ours.initialLoss, theirs.loss === ours.loss, typeof Rubric, typeof discover);
`;
const PRINTED = "true true function function\n";

async function expectUsable(cwd: string): Promise<void> {
  const bench = benchIn(cwd);
  expect(await bench("random_valid --method gcg --sample 5 --max-flops 2e10")).toMatch(/^gcg +1 +0/m);
  await run(cwd, "npx", "--no", "tokenbench", "new", "mine", "--from", "gcg");
  expect(await bench("demo --method mine --max-flops 2e10 --jobs 1")).toMatch(/^mine +1 +0/m);
  const { boards } = JSON.parse(await bench("leaderboard gpt2_valid --reference --format json"));
  const rows: { method: string; stale: boolean }[] = boards[0].rows;
  expect(rows).toHaveLength(47);
  expect(rows.filter(({ stale }) => stale)).toEqual([]);

  addFiles(cwd, { "program.mjs": PROGRAM, "program.mts": PROGRAM });
  expect(await run(cwd, "npx", "--no", "tsx", "program.mts")).toBe(PRINTED);
}

async function expectBuilt(cwd: string): Promise<void> {
  expect(await run(cwd, "node", "program.mjs")).toBe(PRINTED);
  const check = (file: string) => run(cwd, tool("tsc"), "--strict", "--module", "nodenext", "--noEmit", file);
  expect(await check("program.mts")).toBe("");
  addFiles(cwd, { "wrong.mts": PROGRAM.replace("ours.loss <", "ours.los <") });
  await expect(check("wrong.mts")).rejects.toThrow("Property 'los' does not exist");
}

test("from a git URL, the main job runs, plain node imports it, and a strict tsc accepts it", async () => {
  const repository = await workingTree();
  const author = "-c user.name=test -c user.email=test@example.com";
  await run(repository, "sh", "-c", `git init --quiet && git add . && git ${author} commit --quiet -m Test`);
  const cwd = await install(/git\+file:\S+/, `git+${pathToFileURL(repository)}`);
  await expectUsable(cwd);
  await expectBuilt(cwd);
});

test("from a tarball, so does every other kind of command", async () => {
  const clone = await workingTree();
  symlinkSync(join(PACKAGE_ROOT, "node_modules"), join(clone, "node_modules"));
  const tarball = await pack(clone);
  expect(existsSync(join(clone, "dist"))).toBe(false);
  await run(clone, tool("publint"), "run", tarball, "--strict");
  await run(clone, tool("attw"), tarball, "--profile", "esm-only");

  const cwd = await install(/\S+\.tgz/, tarball);
  await expectUsable(cwd);
  await expectBuilt(cwd);

  const bench = benchIn(cwd);
  expect(await bench("leaderboard demo --format html")).toContain("<html");
  expect(await bench("leaderboard demo --format svg")).toContain("<svg");
  expect(await bench("research init first --baseline mine --sample 0 --max-flops 1e10 --pairs 6")).toContain(
    "Wrote the skill",
  );
  await bench("research new");
  expect(await bench("research trial claude_first_v1 --jobs 2")).toMatch(/^DISCARD/);

  addFiles(cwd, {
    "example.mjs": readPage("README.md").match(/```js\n(.*?)```/s)?.[1] ?? "",
    "in.csv": "original_sentence\nWe hope that the new law will bring peace.\n",
    "tests/a.ts": `${IMPORT}rk.fileContains("hard.csv", "ATO-Direct");`,
    "images/a.ts": `${IMPORT}rk.imageSizeEquals("a.png", 1, 1);`,
  });
  expect(await run(cwd, "node", "example.mjs")).toMatch(/\d\.\d+/);
  addFiles(cwd, { "call.py": readPage("docs/guides/python.md").match(/```python\n(.*?)```/s)?.[1] ?? "" });
  expect(await run(cwd, "python3", "call.py")).toMatch(/^\d+\.\d+ \[\d.*\]\n[01]\n$/);
  await bench("augment ato_direct --input in.csv --output hard.csv");
  expect(JSON.parse(await bench("reward tests --json"))).toEqual({ reward: 1 });
  await expect(bench("reward images")).rejects.toThrow("npm install --ignore-scripts sharp");
  expect(await bench("eval token-forcing -m tiny-lm --api-client-type local -n 1 -r 1")).toContain("token-forcing");
  await bench("export calculator");
  expect(existsSync(join(cwd, "tokenbench-calculator/tokenbench_calculator/bridge/node_bridge.py"))).toBe(true);
});
