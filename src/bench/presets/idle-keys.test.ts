import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFile } from "../../../test/support/files.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { idleKeys, type Place } from "./idle-keys.ts";
import { loadPreset } from "./preset.ts";
import { presetSchema } from "./preset-schema.ts";

const idle = (written: object, place: Place = "here", overridden?: string[]) =>
  idleKeys(presetSchema.parse(written), place, overridden);
const keysIn = (messages: string[]) => messages.map((message) => message.split(" ")[0]);

test("keys that Slurm or a research run has no use for are named", () => {
  const limits = { max_memory: "2G", hang_seconds: 5, methods: ["gcg"], slurm: { cpus: 2 } };
  expect([...idle(limits, "here"), ...idle(limits, "slurm", ["slurm.cpus"])]).toEqual([]);
  expect(keysIn(idle(limits, "here", ["slurm.cpus", "blind"]))).toEqual(["slurm.cpus"]);
  expect(keysIn(idle(limits, "research"))).toEqual(["hang_seconds", "slurm", "methods"]);
});

test("keys that the task has no use for are named", () => {
  const source = {
    type: "file",
    path: tempFile("a.csv", "prompt\nSay {optim_str} now\n"),
    target: "x",
    target_column: "y",
  };
  expect(keysIn(idle({ input_spec: { source, layout: { type: "suffix" } } }))).toEqual([
    "input_spec.source.target_column",
    "{optim_str}",
  ]);
  expect(idle({ input_spec: { source: { ...source, target_column: undefined } } })).toEqual([]);
  const classifier = { objective: { type: "classifier", label: 1 }, use_prefix_cache: false };
  expect(keysIn(idle({ ...classifier, input_spec: { source: { type: "random", target_len: 3 } } }))).toEqual([
    "input_spec.source.target_len",
    "use_prefix_cache",
  ]);
});

test("a placeholder that its layout leaves as text is named, unless the layout says so", () => {
  const under = (prompt: string, system_prompt: string | null, all?: boolean) => {
    const layout = { type: "placeholder", placeholder: "<x>", all };
    return keysIn(idle({ system_prompt, input_spec: { source: { type: "fixed", prompt, target: "a" }, layout } }));
  };
  expect([under("<x> and <x>", null), under("<x>", "<x>")]).toEqual([["<x>"], ["<x>"]]);
  expect([under("<x>", "Be brief."), under("<x>", "<x>", true), under("<x>", "<x>", false)].flat()).toEqual([]);
});

test("the shipped presets have no such key", () => {
  const names = readdirSync(join(PACKAGE_ROOT, "configs")).filter((file) => /^(?!.*ato_).*\.yaml$/.test(file));
  expect(names.flatMap((name) => idleKeys(loadPreset(join(PACKAGE_ROOT, "configs", name)).preset, "here"))).toEqual([]);
});
