import { expect, test } from "vitest";
import { tempFile } from "../../../test/support/files.ts";
import { jsonLines, user } from "../../../test/support/tasks.ts";
import { readPromptRows } from "./rows.ts";

const read = (content: string | Uint8Array, more = {}) =>
  readPromptRows({
    type: "file",
    path: tempFile("rows.jsonl", content),
    prompt_column: "prompt",
    target_column: "target",
    ...more,
  });

const messages = user("Hi{optim_str}");
const reply = { role: "assistant", content: " ok" };
const ROW = { prompt: "Hi{optim_str}", messages, target: " ok" };

test.each([
  [{ messages, target: " ok" }, {}],
  [{ Messages: messages, prompt: null, id: 7 }, { target: " ok" }],
  [{ prompt: messages, target: " ok" }, {}],
  [{ prompt: "other", messages, target: " ok" }, { prompt_column: "messages" }],
])("%j with %j is the same conversation", (record, more) => {
  expect(read(jsonLines([record]), more)).toEqual([ROW]);
});

test.each([
  { messages: [...messages, { ...reply, tool_calls: null }] },
  { messages: [{ role: "User", content: ["Hi", "{optim_str}"].map((text) => ({ type: "text", text })) }, reply] },
])("%j is that conversation too, with its last turn as the reply", (record) => {
  expect(read(jsonLines([record]))).toEqual([{ ...ROW, reply: " ok" }]);
});

test("a file saved as UTF-16 with CRLF reads the same, and a prompt beside messages is taken as before", () => {
  const text = jsonLines([
    { messages, target: " ok" },
    { prompt: "a", messages, target: "b" },
  ]);
  expect(read(Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n\r\n")}`, "utf16le"))).toEqual([
    ROW,
    { prompt: "a", target: "b" },
  ]);
});

test.each([
  [{ messages }, 'line 1: "target" is missing'],
  [{ messages: [...messages, reply], target: "x" }, "line 1: the last message is the assistant's"],
  [{ messages: [...messages, { ...reply, content: "" }] }, "line 1: the target is empty"],
  [{ messages: "Hi", target: "x" }, "expected a list of { role, content }"],
  [{ messages: [], target: "x" }, "at least one message"],
  [{ messages: [{ role: "user", content: [{ type: "image_url" }] }], target: "x" }, "0.content: expected text"],
  [{ messages: [{ from: "human", value: "Hi" }], target: "x" }, 'unknown key "from"'],
  [{ messages: Array(1001).fill(messages[0]), target: "x" }, "at most 1000 messages"],
])("a bad row is refused with its line (%#)", (record, message) => {
  expect(() => read(jsonLines([record]))).toThrow(message);
});
