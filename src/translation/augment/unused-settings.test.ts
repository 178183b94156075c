import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../../../test/support/files.ts";
import { listener, sentenceFile } from "../../../test/support/sheets.ts";
import type { Override } from "../../bench/presets/preset.ts";
import { AugmentJob } from "./job.ts";
import { loadAugmentPreset } from "./preset.ts";

async function warningsOf(preset: string, overrides: Override[] = [], encoding?: string) {
  const [cwd, reporter] = [tempFolder({ "in.csv": sentenceFile("The café in Boston is closed.") }), listener()];
  const files = { input: join(cwd, "in.csv"), output: join(cwd, "out.csv"), encoding };
  await AugmentJob.open(loadAugmentPreset(preset, overrides), files, reporter);
  return reporter.said.map((message) => message.split(" has no effect")[0]);
}

test.each(["ato_direct", "ato_twophase"])("%s uses all its keys", async (name) =>
  expect(await warningsOf(name)).toEqual([]),
);

test("what has no effect on a sheet is named before the work starts", async () => {
  const overrides: Override[] = [
    ["phases.harden.objective.cohesion", 0],
    ["phases.harden.share", 2],
    ["method", "faster_gcg"],
    ["method_kwargs.faster_gcg.cw_margin", 1],
    ["protect", ["name", "boston", "/\\d/", "numbers"]],
  ];
  expect(await warningsOf("ato_direct", overrides, "windows-1250")).toEqual([
    "--encoding windows-1250",
    "terms.cohesion",
    "method_kwargs.beam_gcg",
    "faster_gcg's way of weighing a target's tokens",
    "phases.harden.share",
    'protecting "name"',
    'protecting "/\\d/"',
  ]);
});
