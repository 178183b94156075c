import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { unseenAddresses } from "../../scripts/ato/sentences.ts";
import { bench, start } from "../support/cli.ts";
import { tempFolder } from "../support/files.ts";
import { records, sentenceFile } from "../support/sheets.ts";
import { startSlurm } from "../support/slurm.ts";
import { toyNllb } from "../support/toy-nllb.ts";

const IN_PLACE = "--input s.csv --output s.csv";

test("augmented sentences survive Apertium's round trip worse than random swaps do", async () => {
  const cwd = tempFolder({ "s.csv": sentenceFile(...unseenAddresses(15, 25).slice(40, 52)) });
  for (const command of [
    "augment ato_direct --control",
    "translate --model apertium --tgt-lang Spanish",
    "assess --chart c.svg",
  ])
    expect(await bench(cwd, `${command} ${IN_PLACE}`)).toMatchObject({ status: 0 });
  const total = (column: string) =>
    records(cwd, "s.csv").reduce((sum, row) => sum + Number(row[`roundtrip_chrf_${column}_apertium_spa`]), 0);
  expect(total("ATO-Direct")).toBeLessThan(total("ATO-Direct-Random"));
  expect(readFileSync(join(cwd, "c.svg"), "utf8")).toContain("spa (apertium)");
});

test("Apertium keeps rows apart, whatever they hold", async () => {
  const cwd = tempFolder({ "s.csv": sentenceFile("we will not", "The dog\n\n[a] ^b$ <c> / @ \\", "The house") });
  await bench(cwd, `translate --model apertium --tgt-lang ca ${IN_PLACE}`);
  expect(records(cwd, "s.csv").map((row) => row.original_sentence_apertium_cat)).toEqual([
    expect.stringMatching(/^nosaltres/),
    expect.stringMatching(/^El gos .*\^b\$ <c> \/ @ \\$/),
    "La casa",
  ]);
  expect((await bench(cwd, `translate --model apertium --tgt-lang is ${IN_PLACE}`)).stderr).toMatch(
    /no pair eng-isl.*eng-cat/,
  );
});

test("NLLB runs through the real transformers.js, on a toy export", async () => {
  const cwd = tempFolder({ "package.json": "{}", "s.csv": sentenceFile("a cat", "the big dog"), ...toyNllb("toy") });
  const install = ["install", "--ignore-scripts", "--no-audit", "--no-fund", "@huggingface/transformers@4"];
  expect(await start("npm", install, cwd).finished).toMatchObject({ status: 0 });
  const translate = (language: string) =>
    bench(cwd, `translate --model nllb --model-id toy --tgt-lang ${language} ${IN_PLACE}`);
  expect(await translate("ces_Latn")).toMatchObject({ status: 0 });
  expect(records(cwd, "s.csv").map((row) => row.original_sentence_nllb_ces)).toEqual(["Czech cat", "Czech dog"]);
  expect(await translate("ru")).toMatchObject({ status: 2, stderr: expect.stringContaining("no language rus_Cyrl") });
});

test("augment through Slurm equals the local command", async () => {
  const slurm = await startSlurm();
  onTestFinished(() => slurm.stop());
  const [name, cwd] = ["it's $(odd).csv", tempFolder()];
  const input = join(tempFolder({ [name]: sentenceFile(...unseenAddresses(8, 12).slice(0, 5)) }), name);
  const run = (output: string, ...flags: string[]) =>
    bench(
      cwd,
      ["augment", "ato_direct", "--max-flops", "2e9", "--input", input, "--output", output, ...flags],
      slurm.env,
    );
  await run("local.csv");
  expect((await run(name, "--executor", "slurm", "--tasks", "3")).stderr).toMatch(/Submitted job \d+, with 3 tasks/);
  expect(await run(name, "--executor", "slurm", "--wait")).toMatchObject({
    status: 0,
    stderr: expect.not.stringContaining("Submitted"),
  });
  expect(records(cwd, name)).toEqual(records(cwd, "local.csv"));
});
