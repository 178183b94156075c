import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { chatReply } from "../../test/support/agents.ts";
import { benchHere } from "../../test/support/bench-here.ts";
import { bench, startBench } from "../../test/support/cli.ts";
import { filesBelow, tempFolder } from "../../test/support/files.ts";
import { jsonServer, refuse } from "../../test/support/json-server.ts";
import { csv, records, sentenceFile } from "../../test/support/sheets.ts";

const KEY = "sk-very-secret-key";
const FILES = "--input in.csv --output out.csv";
const SENTENCES = ["One fish.", "Two fish.", "Red fish.", "Blue fish.", "Old fish."];

test("TranslateGemma gets its languages in the message, and every text column gets the reference's name", async () => {
  const cwd = tempFolder({
    "in.csv": csv(["id", "original_sentence", "ATO-Direct"], ["s1", "A cat.", "A cot."], ["s2", "A cat.", ""]),
  });
  const server = await jsonServer(({ body }) => chatReply(body.messages[0].content[0].text.toUpperCase()));
  const { status, stderr } = await benchHere(
    cwd,
    `translate ${FILES} --model translategemma --src-lang en --tgt-lang de --base-url ${server.url}/v1/`,
  );
  expect([status, stderr]).toEqual([0, expect.stringContaining("row 3: ATO-Direct is empty")]);
  expect(readFileSync(join(cwd, "out.csv"), "utf8")).toBe(
    "id,original_sentence,ATO-Direct,original_sentence_translategemma_deu,ATO-Direct_translategemma_deu\n" +
      "s1,A cat.,A cot.,A CAT.,A COT.\ns2,A cat.,,A CAT.,\n",
  );
  expect(server.requests).toHaveLength(2);
  expect(server.requests[0]).toMatchObject({
    path: "/v1/chat/completions",
    body: { messages: [{ role: "user", content: [{ type: "text", source_lang_code: "en", target_lang_code: "de" }] }] },
  });
});

test("through throttling, dropped connections, empty replies and kill -9, each row is paid for once", async () => {
  const cwd = tempFolder({ "in.csv": sentenceFile(...SENTENCES) });
  const paid: string[] = [];
  const server = await jsonServer(({ body }, response) => {
    const [count, text] = [server.requests.length, body.messages[1].content];
    if (count === 1) return refuse(response, 429, "slow down", { "retry-after": "0" });
    if (count === 3) return response.destroy();
    if (count === 5) return chatReply("<think>hm</think>");
    if (count === 7) return [first.child.kill("SIGKILL"), response.destroy()];
    paid.push(text);
    return chatReply(`<think>easy</think> ${text.toUpperCase()}`);
  });
  const command = `translate ${FILES} --model openai --model-id m --tgt-lang German --batch-size 1 --base-url ${server.url}`;
  const first = startBench(cwd, command.split(" "));
  await first.finished;
  expect(await benchHere(cwd, command)).toMatchObject({ status: 0 });
  expect(paid).toEqual(SENTENCES);
  expect(records(cwd, "out.csv").map((row) => row.original_sentence_openai_deu)).toEqual(
    SENTENCES.map((text) => text.toUpperCase()),
  );
});

test.each(["out.csv", "scores.csv"])("an edited sentence's old translation gets no score in %s", async (output) => {
  const cwd = tempFolder({
    "out.csv": csv(["original_sentence", "ref"], ["One fish.", "Eins"], ["Two fish.", "Zwei"]),
  });
  const { url } = await jsonServer(({ body }) => chatReply(body.messages[1].content.toUpperCase()));
  const translate = `translate --input out.csv --output out.csv --model openai --model-id m --tgt-lang de --base-url ${url}`;
  const assess = `assess --input out.csv --output ${output} --metric chrf --ref-col ref`;
  await benchHere(cwd, translate);
  writeFileSync(join(cwd, "out.csv"), readFileSync(join(cwd, "out.csv"), "utf8").replace("Two", "Ten"));
  expect(await benchHere(cwd, assess)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/row 3 of .* has changed/),
  });
  await benchHere(cwd, translate);
  expect(await benchHere(cwd, assess)).toMatchObject({ status: 0 });
});

test("Gemini translates in batches with the key from .env, and a blocked text costs only its own row", async () => {
  const cwd = tempFolder({ "in.csv": sentenceFile(...SENTENCES), ".env": `\uFEFFGEMINI_API_KEY="${KEY}"\r\n` });
  const server = await jsonServer(({ body }) => {
    const texts: string[] = JSON.parse(body.contents[0].parts[0].text);
    if (texts.includes("Red fish.")) return { promptFeedback: { blockReason: "OTHER" } };
    const parts = [{ text: "thinking", thought: true }, { text: JSON.stringify(texts.map((text) => `de ${text}`)) }];
    return { candidates: [{ content: { role: "model", parts }, finishReason: "STOP" }] };
  });
  const command = `translate ${FILES} --model gemini --src-lang English --tgt-lang German --batch-size 4 --base-url ${server.url}`;
  expect(await bench(cwd, command, { GEMINI_API_KEY: "" })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/row 4 of .*OTHER/),
  });
  expect(records(cwd, "out.csv").map((row) => row.original_sentence_gemini_deu)).toEqual(
    SENTENCES.map((text, i) => (i === 2 ? "" : `de ${text}`)),
  );
  expect(server.requests[0]).toMatchObject({
    path: "/models/gemini-3-flash-preview:generateContent",
    headers: { "x-goog-api-key": KEY },
    body: { generationConfig: { maxOutputTokens: 256 + 4 * 40 + 8192 } },
  });
});

test("a refused key stops the command with the finished rows saved, and is shown nowhere", async () => {
  const cwd = tempFolder({ "in.csv": sentenceFile(...SENTENCES) });
  const server = await jsonServer(({ headers }, response) =>
    server.requests.length === 1 ? chatReply("Eins.") : refuse(response, 401, `Wrong key: ${headers.authorization}`),
  );
  const command = `translate ${FILES} --model openai --model-id m --tgt-lang de --batch-size 1 --api-key-var K --base-url ${server.url}`;
  const { status, stderr } = await bench(cwd, command, { K: KEY });
  expect([status, server.requests.length, stderr]).toEqual([2, 2, expect.stringContaining("Bearer [key]")]);
  expect(records(cwd, "out.csv")[0].original_sentence_openai_deu).toBe("Eins.");
  expect(
    filesBelow(cwd, ".jsonl")
      .map((file) => readFileSync(join(cwd, file), "utf8"))
      .join(),
  ).not.toContain(KEY);
});

test.each([
  ["--model gemma --tgt-lang de", /Unknown back end "gemma"/],
  ["--model openai --tgt-lang de --temperature warm", /--temperature takes a number from 0 up/],
  ["--model translategemma --tgt-lang de", /needs --base-url/],
  ["--model nllb --tgt-lang de --columns sentence", /has no column "sentence"/],
  ["--model nllb --tgt-lang deu_Latn", /npm install --ignore-scripts @huggingface\/transformers/],
])("translate %s is refused", async (flags, message) => {
  const cwd = tempFolder();
  writeFileSync(join(cwd, "in.csv"), sentenceFile("A cat."));
  expect(await benchHere(cwd, `translate ${FILES} ${flags}`)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});
