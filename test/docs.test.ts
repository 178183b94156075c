import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { catalogue } from "../scripts/catalogue.ts";
import { presetSchema } from "../src/bench/presets/preset-schema.ts";
import { PACKAGE_ROOT } from "../src/common/package/root.ts";
import { calls, chatReply } from "./support/agents.ts";
import { benchHere } from "./support/bench-here.ts";
import { bench, LAUNCHER, start } from "./support/cli.ts";
import { filesBelow, tempFolder } from "./support/files.ts";
import { jsonServer } from "./support/json-server.ts";

const read = (page: string) => readFileSync(join(PACKAGE_ROOT, page), "utf8");
const PAGES = [
  "README.md",
  "CLAUDE.md",
  "examples/README.md",
  ...filesBelow(join(PACKAGE_ROOT, "docs"), ".md").map((file) => `docs/${file}`),
];

const METHOD_PAGES = filesBelow(join(PACKAGE_ROOT, "methods"), ".md").map((file) => `methods/${file}`);

/** As GitHub makes them. */
const anchorsOf = (page: string) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test.each([...PAGES, ...METHOD_PAGES])("the links of %s lead somewhere", (page) => {
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(PACKAGE_ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("the manual's index lists every page", () => {
  const pages = filesBelow(join(PACKAGE_ROOT, "docs"), ".md").filter((page) => page !== "README.md");
  expect(pages.filter((page) => !read("docs/README.md").includes(`](${page})`))).toEqual([]);
});

test("the catalogue is that of today's methods and results; `vitest run test/docs --update` writes it", async () => {
  await expect(await catalogue()).toMatchFileSnapshot("../docs/reference/catalogue.md");
});

test("the guide to a task of your own can be followed", async () => {
  const blockOf = (kind: string) => read("docs/guides/own-task.md").split(`\`\`\`${kind}\n`)[1].split("```")[0];
  const cwd = tempFolder({ "prompts.csv": blockOf("csv"), "mine.yaml": blockOf("yaml") });
  expect(await benchHere(cwd, "mine.yaml --model tiny-lm --max-flops 5e9")).toMatchObject({ status: 0 });
  expect((await benchHere(cwd, "leaderboard mine")).stdout).toContain("on 2 targets");
});

test("bin/help.txt is what the program prints; `vitest run test/docs --update` writes it", async () => {
  const { stdout } = await bench(PACKAGE_ROOT, "help");
  await expect(stdout).toMatchFileSnapshot("../bin/help.txt");
  expect(await start(process.execPath, [LAUNCHER, "--help"], PACKAGE_ROOT).finished).toMatchObject({
    status: 0,
    stdout,
  });
});

test("every preset key is documented", () => {
  expect(
    Object.keys(presetSchema.shape).filter((key) => !read("docs/reference/presets.md").includes(`\`${key}\``)),
  ).toEqual([]);
});

const sampleOf = (page: string) => read(page).match(/```ts\n(.*?)```/s)?.[1] ?? "";

test("the samples of an environment and of a reward folder earn their rewards", async () => {
  const cwd = tempFolder({
    "environments/letters/environment.ts": sampleOf("docs/guides/environments.md"),
    "tests/correctness/checks.ts": sampleOf("docs/reference/rewards.md"),
    "work/out.txt": "a\nb\n",
  });
  const { url } = await jsonServer(({ body: { messages } }) =>
    chatReply(messages.length === 1 ? calls(["count", { word: "optimizer" }]) : messages.at(-1).content),
  );
  expect(JSON.parse((await bench(cwd, `eval letters -m m -b ${url} --json`)).stdout)).toMatchObject([
    { avg_reward: 1 },
  ]);
  expect(JSON.parse((await benchHere(cwd, "reward tests --workspace work --json")).stdout)).toEqual({ correctness: 1 });
});

test("the preset for users of nanoGCG runs, and is ended by its steps", async () => {
  const cwd = tempFolder({ "mine.yaml": read("docs/guides/coming-from.md").match(/```yaml\n(.*?)```/s)?.[1] ?? "" });
  const { stderr } = await benchHere(cwd, "mine.yaml --set num_steps=1");
  expect(stderr).toContain("num_steps may end the runs far sooner");
  expect(stderr).toContain("stopped by num_steps");
});

test("the method in docs/reference/methods.md runs, and every field of its result is documented", async () => {
  const cwd = tempFolder({
    "methods/noisy/optimizer.ts": sampleOf("docs/reference/methods.md"),
  });
  expect(await bench(cwd, "demo --method noisy_gcg --max-flops 5e9")).toMatchObject({ status: 0 });
  const result = JSON.parse(readFileSync(join(cwd, filesBelow(cwd, "seed_0.json")[0]), "utf8"));
  expect(Object.keys(result).filter((key) => !read("docs/reference/results.md").includes(`\`${key}`))).toEqual([]);
});
