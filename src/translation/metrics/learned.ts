/** XCOMET and MetricX-24, through their authors' commands. Neither needs a reference. */
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { inTemporaryFolder, runCommand } from "../../common/command.ts";
import { InputError, messageOf } from "../../common/errors.ts";

export interface LearnedOptions {
  metricModel?: string;
  batchSize?: number;
  gpus?: number;
  python: string;
  metricxDir?: string;
  signal?: AbortSignal;
}

export interface LearnedMetric {
  readonly model: string;
  /** One score for each [source, translation]. */
  score(pairs: readonly (readonly string[])[]): Promise<number[]>;
}

function readScores(command: string, count: number, read: () => number[]): number[] {
  try {
    return z.array(z.number()).length(count).parse(read());
  } catch (error) {
    throw new Error(`${command} did not write one score for each of ${count} texts: ${messageOf(error).slice(0, 300)}`);
  }
}

/** From 0 to 1, and higher is better (Guerreiro et al. 2024). */
export function xcomet({
  metricModel: model = "Unbabel/XCOMET-XL",
  batchSize = 8,
  gpus,
  signal,
}: LearnedOptions): LearnedMetric {
  const install = "Install it: pip install unbabel-comet";
  return {
    model,
    score: (pairs) =>
      inTemporaryFolder(async (folder) => {
        const [sources, translations, scores] = ["src.txt", "mt.txt", "scores.json"].map((name) => join(folder, name));
        for (const [side, path] of [sources, translations].entries())
          writeFileSync(path, pairs.map((pair) => `${pair[side].replace(/\s+/g, " ")}\n`).join("")); // One text to a line.
        const settings = [
          `--model=${model}`,
          `--batch_size=${batchSize}`,
          ...(gpus === undefined ? [] : [`--gpus=${gpus}`]),
        ];
        const files = ["-s", sources, "-t", translations, "--to_json", scores];
        await runCommand(["comet-score", ...files, ...settings, "--quiet", "--only_system"], { install, signal });
        return readScores("comet-score", pairs.length, () => {
          const [segments] = Object.values<{ COMET: number }[]>(JSON.parse(readFileSync(scores, "utf8")));
          return segments.map(({ COMET }) => COMET);
        });
      }),
  };
}

/** From 0 to 25, and lower is better (Juraska et al. 2024). */
export function metricx(options: LearnedOptions): LearnedMetric {
  const { metricModel: model = "google/metricx-24-hybrid-xl-v2p6", batchSize = 1, metricxDir: cwd, signal } = options;
  const python = /[\\/]/.test(options.python) ? resolve(options.python) : options.python;
  const install =
    "MetricX needs a clone of github.com/google-research/metricx (--metricx-dir) and its Python (--python).";
  return {
    model,
    score: (pairs) =>
      inTemporaryFolder(async (folder) => {
        const [input, output] = ["input.jsonl", "output.jsonl"].map((name) => join(folder, name));
        const lines = pairs.map(([source, hypothesis]) => `${JSON.stringify({ source, hypothesis, reference: "" })}\n`);
        writeFileSync(input, lines.join(""));
        const command = [
          python,
          "-m",
          "metricx24.predict",
          "--tokenizer=google/mt5-xl",
          `--model_name_or_path=${model}`,
        ];
        const settings = ["--max_input_length=1536", `--batch_size=${batchSize}`, "--qe"];
        await runCommand([...command, ...settings, `--input_file=${input}`, `--output_file=${output}`], {
          install,
          cwd,
          signal,
        }).catch((error) =>
          Promise.reject(/No module named '?metricx24/.test(messageOf(error)) ? new InputError(install) : error),
        );
        return readScores("metricx24.predict", pairs.length, () =>
          readFileSync(output, "utf8")
            .trim()
            .split("\n")
            .map((line) => JSON.parse(line).prediction),
        );
      }),
  };
}
