import fc from "fast-check";
import iconv from "iconv-lite";
import { expect, test, vi } from "vitest";
import { tempFile } from "../../../test/support/files.ts";
import { InputError } from "../errors.ts";
import { type CsvRow, parseCsv } from "./csv-reader.ts";
import { readTable } from "./table-file.ts";

const read = (content: string | Uint8Array, name = "t.csv", encoding?: string) =>
  readTable(tempFile(name, content), ["prompt", "target"], { setting: "encoding", name: encoding }).map(
    ({ cells }) => cells,
  );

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
  ["a title of two lines, and a wrapped name", '"My\ndata"\n"row\nnumber",prompt,target\n1,"a, b; ""c""\nd", é\n2,e,0'],
  ["quoted names with spaces between", '"prompt", "target"\n"a, b; ""c""\nd", " é"\n"e", "0"\n'],
  ["Markdown's bars", '| prompt | target |\n|:---|---|\n| "a, b; ""c""\nd" | " é" |\n| e | 0 |\n'],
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

test("quotes in text that was typed with no thought of CSV stay as they are", () => {
  expect(read('prompt,target\n"Stop," she said,a 5" disk')).toEqual([['"Stop," she said', 'a 5" disk']]);
});

test("typed lines come back one by one, or are refused, or were valid CSV", () => {
  const line = fc.string({ unit: fc.constantFrom(..."ab ", '"'), minLength: 1, maxLength: 5 });
  const holds = (lines: string[]) => {
    let rows: CsvRow[];
    try {
      rows = parseCsv(lines.join("\r\n"), "t.csv", { delimiter: "," });
    } catch (error) {
      return error instanceof InputError;
    }
    expect(rows.map(({ text }) => text).join("\r\n")).toBe(lines.join("\r\n"));
    return rows.every(
      ({ line, text, cells: [cell] }) => cell === lines[line - 1] || text === `"${cell.replaceAll('"', '""')}"`,
    );
  };
  fc.assert(fc.property(fc.array(line, { minLength: 1, maxLength: 4 }), holds), { seed: 1, numRuns: 2000 });
});

test("two stray quotes that make valid CSV get a warning", () => {
  const warn = vi.spyOn(console, "error").mockImplementation(() => {});
  expect(read('prompt,target\n"a,b\nc,d\n5",e')).toEqual([["a,b\nc,d\n5", "e"]]);
  expect(warn.mock.calls).toEqual([[expect.stringContaining("lines 2 to 4, are read as one row")]]);
  warn.mockRestore();
});

test.each([
  ["windows-1252", "“5 €”"],
  ["shift_jis", "日本語"],
])("%s is read once it is named", (encoding, text) => {
  const bytes = iconv.encode(`prompt,target\r\na,b\r\nc,${text}`, encoding);
  expect(() => read(bytes)).toThrow(/line 3: the text is not UTF-8.*with encoding/);
  expect(() => read(bytes, "t.csv", "latin-99")).toThrow('encoding: "latin-99" is not known');
  expect(read(bytes, "t.csv", encoding)[1]).toEqual(["c", text]);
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
  ["t.csv", 'prompt,target\n"a\nb",c\n"d,e\nf,g\nh "i",j\nk,l', "line 4, is not valid CSV"],
  ["t.csv", 'prompt,target\na,"b\nc,"d, e"', "line 2, is not valid CSV"],
  ["t.tsv", 'prompt\ttarget\n"a\tb\n"c" d\te', "line 2, is not valid CSV"],
  ["t.csv", 'prompt,target\n"a,b "c" d', "line 2, is not valid CSV"],
  ["t.csv", 'prompt,target\n"a ""b"" c" d,e', "line 2, is not valid CSV"],
  ["t.csv", 'prompt,target\n"a \\"b\\" c",d', "line 2, is not valid CSV"],
  ["t.csv", '"My data\nprompt,target\na,b', "line 1, is not valid CSV"],
  ["t.csv", "prompt,target,note\na,b,\nYes, please,c,", "line 3: more cells than the header"],
  ["t.csv", "prompt,target\na,b\nprompt,target\nc,d", "line 3 repeats the header"],
  ["t.csv", "", "It is empty"],
  ["t.csv", "prompt,target,Prompt\na,b,c", 'exactly one column "prompt"'],
  ["t.jsonl", '{"prompt": "a", "target": "b"}\n{"prompt": "a"}', 'line 2: "target" is missing'],
  ["t.jsonl", '{"prompt": "a", "tar', "line 1 is not valid JSON"],
])("%s holding %j is refused", (name, content, message) => {
  expect(() => read(content, name)).toThrow(message);
});
