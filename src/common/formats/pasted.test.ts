import { expect, test } from "vitest";
import { tempFile } from "../../../test/support/files.ts";
import { readJsonFile } from "./json.ts";
import { readTomlFile } from "./toml.ts";
import { readYamlFile } from "./yaml.ts";

test.each([
  ["YAML", readYamlFile, "a: 1\nb: 2\nc: 3\n"],
  ["TOML", readTomlFile, "a = 1\nb = 2\nc = 3\n"],
  ["JSON", readJsonFile, '{"a": 1,\n"b": 2,\n"c": 3}\n'],
])("%s that was pasted with a fence or a no-break space is refused for that", (_, read, text) => {
  expect(read(tempFile("a", text))).toEqual({ a: 1, b: 2, c: 3 });
  expect(() => read(tempFile("a", `\`\`\`\n${text}\`\`\`\n`))).toThrow("starts with a Markdown fence");
  expect(() => read(tempFile("a", text.replace(" 2", "\u00A02")))).toThrow("Line 2 has a no-break space");
});
