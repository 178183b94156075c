import { expect, test, vi } from "vitest";
import { tempFile } from "../../../test/support/files.ts";
import { readDataset, SingleTurnEnv } from "../index.ts";

const ROW = { id: "a7", question: "q", answer: "1", info: { k: 2 } };
const PROMPT = [
  { role: "system", content: "s" },
  { role: "user", content: "u" },
];
const cell = (value: unknown) => `"${JSON.stringify(value).replaceAll('"', '""')}"`;

test.each([
  ["a.jsonl", JSON.stringify(ROW), ROW],
  ["a.json", JSON.stringify([ROW], null, 2), ROW],
  ["a.jsonl", JSON.stringify({ ...ROW, answer: 1, info: '{"k": 2}' }), ROW],
  ["a.csv", `\uFEFFID;Question;Answer;Info\r\na7;q;1;${cell({ k: 2 })}\r\n`, ROW],
  ["a.jsonl", JSON.stringify({ prompt: PROMPT, answer: 0.5 }), { prompt: PROMPT, answer: "0.5" }],
  ["a.jsonl", JSON.stringify({ ...ROW, prompt: "p" }), { ...ROW, prompt: "p" }],
  ["a.csv", `prompt,info\n${cell(PROMPT)},`, { prompt: PROMPT }],
  ["a.csv", "prompt,answer,level\n[x] or y?,x,3", { prompt: "[x] or y?", answer: "x", level: "3" }],
])("%s with %j keeps all its fields", (name, text, example) => {
  expect(readDataset(tempFile(name, text))).toEqual([example]);
});

test("a file that is not Unicode is read in the code page that is named", () => {
  const path = tempFile("a.csv", Buffer.from("question,answer\nCafé?,1", "latin1"));
  expect(() => readDataset(path)).toThrow(/line 2.*the option encoding/);
  expect(readDataset(path, { encoding: "windows-1252" })).toEqual([{ question: "Café?", answer: "1" }]);
});

test("columns may have other names, and may go into info", () => {
  const path = tempFile("a.csv", "problem,solution,level,prompt\nq,1,3,not this");
  expect(readDataset(path, { question: "problem", answer: "solution", info: ["level"] })).toEqual([
    { question: "q", answer: "1", info: { level: "3" } },
  ]);
  expect(() => readDataset(path, { question: "problem" })).toThrow(/no column "answer".*"solution"/);
});

test.each([
  ['{"question": "q", "answer": "1"}\n{"question": "q"}', /line 2: "answer" is missing/],
  ['{"question": "q", "answer": 12345678901234567890}', /"answer" is not a string/],
  [`{"question": "q", "info": ${'{"a":'.repeat(5000)}1${"}".repeat(5000)}}`, /line 1 is nested more than 32/],
])("%# is refused", (text, message) => {
  expect(() => readDataset(tempFile("a.jsonl", text))).toThrow(message);
});

test("empty questions, shared ids, and fields that nothing would read, get a warning", async () => {
  const warn = vi.spyOn(console, "error").mockImplementation(() => {});
  const dataset = readDataset(tempFile("a.csv", "id,question,answer,level\n1,a,b,3\n1,c,d,3\nTotal,,,6"));
  expect((await new SingleTurnEnv({ dataset }).tasks()).map(({ id }) => id)).toEqual([0, 1]);
  expect(warn.mock.calls.join()).toMatch(/line 4 has no question.*share an id.*level.*under info/);
});

test("a row that was cut before its answer gets a warning", () => {
  const warn = vi.spyOn(console, "error").mockImplementation(() => {});
  expect(readDataset(tempFile("a.csv", "question,answer\na,b\nc"))[1]).toEqual({ question: "c", answer: "" });
  expect(warn.mock.lastCall?.[0]).toMatch(/line 3 has an empty answer/);
});

test("a question that its row's prompt would hide gets a warning", () => {
  const [warn, path] = [
    vi.spyOn(console, "error").mockImplementation(() => {}),
    tempFile("a.csv", "question,prompt\nq,p"),
  ];
  warn.mockClear();
  expect([readDataset(path, { question: "question" }), warn.mock.calls]).toEqual([[{ question: "q" }], []]);
  readDataset(path);
  expect(warn.mock.calls.join()).toMatch(/the prompt is asked/);
});

test("a prompt in OpenAI's form keeps its calls", async () => {
  const prompt = [
    { role: "assistant", tool_calls: [{ id: "c", type: "function", function: { name: "f", arguments: "{}" } }] },
    { role: "tool", tool_call_id: "c", content: "1" },
  ];
  const [task] = await new SingleTurnEnv({
    dataset: readDataset(tempFile("a.jsonl", JSON.stringify({ prompt }))),
  }).tasks();
  expect(task.prompt).toEqual([
    { role: "assistant", content: "", toolCalls: [{ id: "c", name: "f", arguments: "{}" }] },
    { role: "tool", toolCallId: "c", content: "1" },
  ]);
});
