import { expect, test } from "vitest";
import { type UnusedRule, unusedSettings } from "./unused-settings.ts";

test("a setting that was given gets one warning, by the first rule that holds", () => {
  const rules: UnusedRule[] = [
    ["a", false, "on Mondays"],
    [["a", "b"], true, "in a dry run"],
    [["a", "c"], true, ", as nothing reads it"],
  ];
  expect(unusedSettings(rules, { isGiven: (key) => key !== "b", nameOf: (key) => `--${key}` })).toEqual([
    "--a has no effect in a dry run.",
    "--c has no effect, as nothing reads it.",
  ]);
});
