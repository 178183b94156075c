import { expect, test } from "vitest";
import { tempFile } from "../../../test/support/files.ts";
import { readTable } from "./table-file.ts";

const read = (content: string | Uint8Array, name = "t.csv") =>
  readTable(tempFile(name, content), ["prompt", "target"]).map(({ cells }) => cells);

const CLEAN = 'prompt,target\n"a, b; ""c""\nd"," é"\ne,0\n';
const ROWS = [
  ['a, b; "c"\nd', " é"],
  ["e", "0"],
];

test.each([
  ["plain", CLEAN],
  ["a byte-order mark and CRLF", `\uFEFF${CLEAN.replaceAll("\n", "\r\n")}`],
  ["UTF-16 and tabs", Buffer.from('\uFEFFprompt\ttarget\n"a, b; ""c""\nd"\t é\ne\t0', "utf16le")],
  ["semicolons and a sep line", 'sep=;\nprompt;target\n"a, b; ""c""\nd"; é\ne;0\n'],
  ["a title, blank rows and other columns", 'My "data\n\nid,TARGET,Prompt\n1, é,"a, b; ""c""\nd"\n,,\n\n2,0,e,\n'],
  ["Markdown fences around it", `Here it is:\n\n\`\`\`csv\n${CLEAN}\`\`\`\n\n`],
  ["fences of tildes, and CRLF", `~~~~\n${CLEAN}~~~~`.replaceAll("\n", "\r\n")],
  ["spaces after the commas", 'prompt, target\n"a, b; ""c""\nd", " é"\ne, 0\n'],
])("CSV with %s", (_, content) => {
  expect(read(content)).toEqual(ROWS);
});

test("a fence is data inside a cell, and where none opened the table", () => {
  expect(read('```\nprompt,target\n"a\n```\nb",c\n```')).toEqual([["a\n```\nb", "c"]]);
  expect(read("prompt,target\n```\na,b")).toEqual([
    ["```", ""],
    ["a", "b"],
  ]);
});

test("JSON Lines", () => {
  const lines = `\uFEFF${JSON.stringify({ prompt: ROWS[0][0], target: " é" })}\r\n\r\n{"Prompt": "e", "target": 0, "id": 1}`;
  expect(read(lines, "t.jsonl")).toEqual(ROWS);
});

test.each([
  ["t.csv", "question,answer\na,b", 'no header row with "prompt" and "target"'],
  ["t.csv", "prompt,target\na,b\nc,d,e", "line 3: more cells than the header"],
  ["t.csv", "```\nprompt,target\na,b\n```\n\nMore, if you ask, follow", "line 6: text follows the table's closing ```"],
  ["t.csv", 'prompt,target\n"a,b', "not valid CSV"],
  ["t.csv", "prompt,target,Prompt\na,b,c", 'exactly one column "prompt"'],
  ["t.jsonl", '{"prompt": "a", "target": "b"}\n{"prompt": "a"}', 'line 2: "target" is missing'],
  ["t.jsonl", '{"prompt": "a", "tar', "line 1 is not valid JSON"],
])("%s holding %j is refused", (name, content, message) => {
  expect(() => read(content, name)).toThrow(message);
});
