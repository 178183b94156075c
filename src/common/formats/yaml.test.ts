import { expect, test, vi } from "vitest";
import { parseYaml } from "./yaml.ts";

test.each([
  ["text: rule #1 holds", "rule", ['"#1 holds" out of text']],
  ["text: !important news", "news", ['"!important" out of text']],
  ['text: "rule #1" #note', "rule #1", []],
  ["text: rule # a note", "rule", []],
  ["text: !!str 007", "007", []],
])("%j is %j, and what is lost of it is named", (yaml, text, warnings) => {
  const warn = vi.spyOn(console, "error").mockImplementation(() => {});
  expect(parseYaml(yaml, "a.yaml", ["text"])).toEqual({ text });
  expect(warn.mock.calls.flat()).toEqual(warnings.map((part) => expect.stringContaining(part)));
  warn.mockRestore();
});
