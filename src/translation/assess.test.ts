import { chmodSync, readFileSync, realpathSync } from "node:fs";
import { delimiter, join } from "node:path";
import { parseHTML } from "linkedom";
import { extractText, getDocumentProxy } from "unpdf";
import { expect, test } from "vitest";
import { benchHere } from "../../test/support/bench-here.ts";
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
const [src, mt] = ["-s", "-t"].map((flag) => fs.readFileSync(after(flag), "utf8").split("\\n").slice(0, -1));
fs.appendFileSync("calls", process.argv.slice(8).join(" ") + "\\n");
const segments = mt.map((text, i) => ({ src: src[i], mt: text, COMET: src[i].length / 100 + text.length / 1e4 }));
const json = JSON.stringify({ [after("-t")]: segments }).replace(/("mt":"NaN","COMET":)[\\d.]+/, "$1NaN");
fs.writeFileSync(after("--to_json"), json);`;

/** Like python -m metricx24.predict on a machine of four GPUs. It fails on a batch of 0, and on one that needs padding. */
const METRICX = `#!${process.execPath}
const fs = require("node:fs"), flags = Object.fromEntries(process.argv.slice(4).map((arg) => arg.split("=")));
const needed = ["--tokenizer", "--model_name_or_path", "--max_input_length", "--batch_size", "--qe"];
if (process.argv[3] !== "metricx24.predict" || !needed.every((flag) => flag in flags)) process.exit(2);
const gpus = (process.env.CUDA_VISIBLE_DEVICES ?? "0,1,2,3").split(",");
if (Math.floor(flags["--batch_size"] / gpus.length) * gpus.length !== 1) process.exit(1);
fs.appendFileSync("gpus", "[" + gpus + "] " + flags["--model_name_or_path"] + "\\n");
const rows = fs.readFileSync(flags["--input_file"], "utf8").trim().split("\\n").map((line) => JSON.parse(line));
const scored = rows.map((row) => JSON.stringify({ ...row, prediction: row.source.length + row.hypothesis.length / 10 }));
fs.writeFileSync(flags["--output_file"], scored.join("\\n") + "\\n");`;

function project(sheet = SHEET) {
  const cwd = tempFolder({ "in.csv": sheet, "bin/comet-score": COMET, "bin/python": METRICX });
  for (const name of ["comet-score", "python"]) chmodSync(join(cwd, "bin", name), 0o755);
  return {
    cwd,
    run: (flags: string, CUDA_VISIBLE_DEVICES?: string) =>
      benchHere(cwd, `assess ${FILES} ${flags}`, {
        PATH: join(cwd, "bin") + delimiter + process.env.PATH,
        CUDA_VISIBLE_DEVICES,
      }),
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

test.each([
  ["--batch-size 8", undefined, ["0"]],
  ["--gpus 3", "5,GPU-a1,7,2", ["5", "7", "GPU-a1"]],
])("MetricX with %s and the GPUs %s gets one text and one GPU to a process", async (flags, visible, used) => {
  const { cwd, run } = project();
  expect(await run(`--metric metricx --python bin/python --metric-model bin ${flags}`, visible)).toMatchObject({
    status: 0,
  });
  expect(readFileSync(join(cwd, "gpus"), "utf8").trim().split("\n").sort()).toEqual(
    used.map((gpu) => `[${gpu}] ${realpathSync(join(cwd, "bin"))}`),
  );
  expect(records(cwd, "out.csv").map((row) => row["metricx_ATO-Direct_openai_deu"])).toEqual(["11.8000", "6.4000"]);
});

test("an empty translation is scored and counted, a copy is warned of, and a NaN costs only its row", async () => {
  const { cwd, run } = project(
    csv(
      ["text", "text_openai_deu", "ref"],
      ["A cat.", "", "Katze"],
      ["A dog.", "a dog", "a dog"],
      ["", "", "Maus"],
      ["A cow.", "NaN", "NaN"],
    ),
  );
  const server = await jsonServer(() => ({ choices: [{ message: { content: "A dog." } }] }));
  const { status, stdout, stderr } = await run(
    `--metric roundtrip_chrf,chrf,xcomet,metricx --ref-col ref --python bin/python --model-id m --base-url ${server.url}`,
  );
  const scores = (metric: string) => records(cwd, "out.csv").map((row) => row[`${metric}_text_openai_deu`]);
  expect(scores("chrf")).toEqual(["0.0000", "100.0000", "", "100.0000"]);
  expect(scores("roundtrip_chrf").slice(0, 3)).toEqual(["0.0000", "100.0000", ""]);
  expect(scores("xcomet")).toEqual(["0.0600", "0.0605", "", ""]);
  expect(scores("metricx")).toEqual(["6.0000", "6.5000", "", "6.3000"]);
  expect([status, server.requests.length]).toEqual([1, 2]);
  expect(stdout).toMatch(/^chrf .* 3 +66\.67/m);
  expect(stderr).toContain("1 of 3 translations is empty (row 2)");
  expect(stderr).toContain("1 of 3 translations is equal to the source (row 3)");
  expect(stderr).toContain("row 5 of xcomet: the score is not a number");
});

test("chrf needs no source, and the other metrics do", async () => {
  const { run } = project(csv(["mt", "ref"], ["Katze", "Katze"], ["", "Hund"]));
  expect((await run("--metric chrf --mt-cols mt --ref-col ref")).stdout).toMatch(/mt +2 +50\.00/);
  expect(await run("--metric xcomet --mt-cols mt")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/no column "original_sentence".*--source-col/),
  });
});

test("the chart has the means and the change for each language, and a name stays text", async () => {
  const file = (language: string, score: string) =>
    `xcomet_original_sentence_nllb_${language};xcomet_<script>x_nllb_${language}\n0,9;${score}\n0,7;${score}\n`;
  const cwd = tempFolder({ "de.csv": file("deu", "0,6"), "is.csv": file("isl", "0,4") });
  expect(await benchHere(cwd, "chart de.csv is.csv --output chart.svg")).toMatchObject({ status: 0 });
  const { document } = parseHTML(readFileSync(join(cwd, "chart.svg"), "utf8"));
  const texts = [...document.querySelectorAll("text")].map(({ textContent }) => textContent);
  expect(texts).toEqual(
    expect.arrayContaining(["deu (nllb)", "isl (nllb)", "<script>x", "0.800", "0.600", "-25.0%", "-50.0%"]),
  );
  expect(document.querySelector("script")).toBeNull();
});

test("a PDF chart is one page with its font inside, and letters that the font lacks are named", async () => {
  const names = ["original_sentence", "Těžší (\\ текст", "難"].map((method) => `xcomet_${method}_nllb_deu`);
  const cwd = tempFolder({ "de.csv": csv(names, ["0.8", "0.6", "0.4"]) });
  expect(await benchHere(cwd, "chart de.csv --output chart.PDF")).toMatchObject({
    status: 0,
    stderr: expect.stringContaining("font lacks 難,"),
  });
  const bytes = readFileSync(join(cwd, "chart.PDF"));
  const { totalPages, text } = await extractText(await getDocumentProxy(new Uint8Array(bytes)), { mergePages: true });
  expect(totalPages).toBe(1);
  for (const label of ["XCOMET (lower is harder)", "Těžší (\\ текст", "0.800", "-25.0%"]) expect(text).toContain(label);
  expect(bytes.includes("/FontFile2")).toBe(true);
});

test.each([
  ["--chart scores.png", /ends in \.svg or \.pdf/],
  ["--partition gpu", /Add --executor slurm/],
  ["--executor slurm --time soon", /time: expected minutes/],
  ["--metric comet", /Did you mean "xcomet"/],
  ["--metric chrf", /--ref-col/],
  ["--metric xcomet --pairs ATO-Direct", /takes source:translation/],
  ["--metric metricx --python ./absent", /--metricx-dir/],
])("assess %s is refused", async (flags, message) => {
  expect(await project().run(flags)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});
