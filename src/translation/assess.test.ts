import { chmodSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { parseHTML } from "linkedom";
import { expect, test } from "vitest";
import { bench } from "../../test/support/cli.ts";
import { tempFolder } from "../../test/support/files.ts";
import { jsonServer } from "../../test/support/json-server.ts";
import { csv, records } from "../../test/support/sheets.ts";

const FILES = "--input in.csv --output out.csv";
const SHEET = csv(
  ["original_sentence", "ATO-Direct", "original_sentence_openai_deu", "ATO-Direct_openai_deu"],
  ["A cat.", "A\ncot here.", "Katze", "Ein Bett"],
  ["A dog.", "A dig.", "Hund", "Stoß"],
);

/** Like comet/cli/score.py of unbabel-comet 2.2.7. Its score is made of the two lengths. */
const COMET = `#!${process.execPath}
const fs = require("node:fs"), after = (flag) => process.argv[process.argv.indexOf(flag) + 1];
const [src, mt] = ["-s", "-t"].map((flag) => fs.readFileSync(after(flag), "utf8").trimEnd().split("\\n"));
fs.appendFileSync("calls", process.argv.slice(8).join(" ") + "\\n");
const segments = mt.map((text, i) => ({ src: src[i], mt: text, COMET: src[i].length / 100 + text.length / 1e4 }));
fs.writeFileSync(after("--to_json"), JSON.stringify({ [after("-t")]: segments }));`;

/** Like python -m metricx24.predict. */
const METRICX = `#!${process.execPath}
const fs = require("node:fs"), flags = Object.fromEntries(process.argv.slice(4).map((arg) => arg.split("=")));
const needed = ["--tokenizer", "--model_name_or_path", "--max_input_length", "--batch_size", "--qe"];
if (process.argv[3] !== "metricx24.predict" || !needed.every((flag) => flag in flags)) process.exit(2);
const rows = fs.readFileSync(flags["--input_file"], "utf8").trim().split("\\n").map((line) => JSON.parse(line));
const scored = rows.map((row) => JSON.stringify({ ...row, prediction: row.source.length + row.hypothesis.length / 10 }));
fs.writeFileSync(flags["--output_file"], scored.join("\\n") + "\\n");`;

function project() {
  const cwd = tempFolder({ "in.csv": SHEET, "bin/comet-score": COMET, "bin/python": METRICX });
  for (const name of ["comet-score", "python"]) chmodSync(join(cwd, "bin", name), 0o755);
  return {
    cwd,
    run: (flags: string) =>
      bench(cwd, `assess ${FILES} ${flags}`, { PATH: join(cwd, "bin") + delimiter + process.env.PATH }),
  };
}

test("XCOMET and MetricX score each translation against its own source, once", async () => {
  const { cwd, run } = project();
  for (const _ of [1, 2])
    expect(await run("--metric xcomet,metricx --python bin/python --gpus 0")).toMatchObject({ status: 0 });
  expect(records(cwd, "out.csv")[0]).toMatchObject({
    xcomet_original_sentence_openai_deu: "0.0605",
    "xcomet_ATO-Direct_openai_deu": "0.1108",
    metricx_original_sentence_openai_deu: "6.5000",
    "metricx_ATO-Direct_openai_deu": "11.8000",
  });
  expect(readFileSync(join(cwd, "calls"), "utf8")).toBe(
    "--model=Unbabel/XCOMET-XL --batch_size=8 --gpus=0 --quiet --only_system\n",
  );
});

test.each([
  ["--source-col original_sentence --mt-cols ATO-Direct_openai_deu", "0.0608"],
  ["--pairs original_sentence_openai_deu:ATO-Direct_openai_deu", "0.0508"],
])("%s chooses the source", async (flags, score) => {
  const { cwd, run } = project();
  await run(`--metric xcomet ${flags}`);
  expect(records(cwd, "out.csv")[0]["xcomet_ATO-Direct_openai_deu"]).toBe(score);
});

test("a round trip goes back through the column's own back end, and the table gives the paired change", async () => {
  const { cwd, run } = project();
  const back: Record<string, string> = { Katze: "A cat.", Hund: "A dog.", "Ein Bett": "A cot here.", Stoß: "???" };
  const server = await jsonServer(({ body }) => ({
    choices: [{ message: { content: back[body.messages[1].content] } }],
  }));
  const { stdout } = await run(`--base-url ${server.url} --model-id m`);
  expect(server.requests[0].body.messages[0].content).toContain("from German into English");
  expect(records(cwd, "out.csv").map((row) => row["roundtrip_chrf_ATO-Direct_openai_deu"])).toEqual([
    "100.0000",
    "0.0000",
  ]);
  expect(stdout).toMatch(/ATO-Direct +2 +50\.00 +-50\.00 +\[-100\.00, 0\.00\]/);
});

test("the chart has the means and the change for each language, and a name stays text", async () => {
  const file = (language: string, score: string) =>
    `xcomet_original_sentence_nllb_${language};xcomet_<script>x_nllb_${language}\n0,9;${score}\n0,7;${score}\n`;
  const cwd = tempFolder({ "de.csv": file("deu", "0,6"), "is.csv": file("isl", "0,4") });
  expect(await bench(cwd, "chart de.csv is.csv --output chart.svg")).toMatchObject({ status: 0 });
  const { document } = parseHTML(readFileSync(join(cwd, "chart.svg"), "utf8"));
  const texts = [...document.querySelectorAll("text")].map(({ textContent }) => textContent);
  expect(texts).toEqual(
    expect.arrayContaining(["deu (nllb)", "isl (nllb)", "<script>x", "0.800", "0.600", "-25.0%", "-50.0%"]),
  );
  expect(document.querySelector("script")).toBeNull();
});

test.each([
  ["--metric comet", /Did you mean "xcomet"/],
  ["--metric chrf", /--ref-col/],
  ["--metric xcomet --pairs ATO-Direct", /takes source:translation/],
  ["--metric metricx --python ./absent", /--metricx-dir/],
])("assess %s is refused", async (flags, message) => {
  expect(await project().run(flags)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});
