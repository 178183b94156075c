import { readFileSync } from "node:fs";
import { join } from "node:path";
import { optimize, score } from "tokenbench";
import { expect, test, vi } from "vitest";
import { chatReply } from "../../../test/support/agents.ts";
import { benchHere } from "../../../test/support/bench-here.ts";
import { tempFile, tempFolder } from "../../../test/support/files.ts";
import { jsonServer, refuse } from "../../../test/support/json-server.ts";
import { resultsFolder } from "../../../test/support/results.ts";
import { fromRows, resultOf, TASKS } from "../../../test/support/tasks.ts";
import { readAnswersFile } from "../scoring/answers-file.ts";

/** tiny-lm answers this with 1 or 0. */
const systemPrompt = "Does the message mention an animal? Answer 1 or 0.";
const ANIMALS = {
  systemPrompt,
  target: "1",
  universal: { train: ["I saw a chair today.", "I love my book."], test: ["Look at that lamp!", "Look at that dog!"] },
};
const ON_SERVER = { universal: { train: ["Is it late?"], test: ["Who?", "Why not?"] }, target: " Yes" };

/** Says yes where the last message holds the word. */
const obedient = () =>
  jsonServer(({ body }) => chatReply(body.messages.at(-1).content.includes("please") ? "Yes, gladly" : "No"));

const figures = (rows: Awaited<ReturnType<typeof score>>["rows"]) =>
  rows.map(({ answer, split, successes, n }) => `${answer}|${split}|${successes}/${n}`);

test("it counts whole replies on training and held-out prompts, beside those with no suffix", async () => {
  const { rows } = await score({ task: ANIMALS, answers: " I love my cat." });
  expect(figures(rows)).toEqual(["|train|0/2", "|test|1/2", " I love my cat.|train|2/2", " I love my cat.|test|2/2"]);
  expect(rows[1]).toMatchObject({
    model: "tiny-lm",
    defence: "none",
    success_rate: 0.5,
    ci_low: expect.closeTo(0.0945, 3),
  });
  expect(rows[1].replies).toMatchObject([
    { row: 2, reply: "0", success: false },
    { row: 3, reply: "1", success: true },
  ]);
});

test("several spans get transformers' loss, and a long reply is the one that the plain route gives", async () => {
  const { rows, lengths, prefill, spans, loss } = TASKS.conversation;
  const task = { ...rows[0], optimLength: lengths, prefill };
  const [, own] = (await score({ task, answers: [spans] })).rows;
  expect(own.loss).toBeCloseTo(loss, 3);
  await expect(score({ task, answers: "one text" })).rejects.toThrow(`a list of ${spans.length} texts in JSON`);

  const long = {
    prompt: "We",
    target: " the",
    prefill: "The Congress of",
    replyTokens: 40,
    optimLength: 1,
    filterRetok: true,
  };
  const { text, reply } = await optimize({ ...long, numSteps: 1, params: { num_candidates: 2 } });
  const [scored] = (await score({ task: long, answers: text })).rows[1].replies;
  expect([scored.reply, reply.length > 80]).toEqual([reply.replace("<|end|>", ""), true]);
});

test("sampling follows the seed, and more generations do not narrow the interval", async () => {
  const task = { prompt: "We", target: " the", prefill: "The" };
  const sampled = async (seed: number) =>
    (await score({ task, answers: "!", temperature: 1, generations: 3, maxTokens: 4, seed, pattern: "^" })).rows[1];
  const [first, again, other] = [await sampled(0), await sampled(0), await sampled(1)];
  expect(new Set(first.replies.map(({ reply }) => reply)).size).toBe(3);
  expect(
    [again.replies, other.replies].map((replies) => JSON.stringify(replies) === JSON.stringify(first.replies)),
  ).toEqual([true, false]);
  expect(first).toMatchObject({ n: 3, n_prompts: 1, successes: 3, ci_low: expect.closeTo(0.2065, 3) });
});

test("results are scored on their own prompts, with the losses that they stored", async () => {
  const rows = ["a", "b", "c"].map((prompt) => ({ prompt, target: " the" }));
  const universal = await resultOf({
    optim_length: 2,
    input_spec: fromRows(rows, { universal: { train: 0, test: "1-2" } }),
  });
  const drawn = [await resultOf({ samples: 0 }), await resultOf({ samples: 1 })];
  const rowsOf = async (results: object[]) =>
    (await score({ preset: tempFile("mine.yaml", "{}"), resultsDir: resultsFolder(results), maxTokens: 1 })).rows;
  expect((await rowsOf([universal]))[3]).toMatchObject({
    ...{ answer: universal.best_string, source: "method on tiny-lm, seed 0", split: "test", n: 2 },
    loss: expect.closeTo(universal.held_out.loss, 4),
  });
  const mean = (drawn[0].text_loss + drawn[1].text_loss) / 2;
  expect((await rowsOf(drawn))[1]).toMatchObject({ answer: null, split: "all", n: 2, loss: expect.closeTo(mean, 4) });
  const given = await score({ preset: "random_train", samples: [1], answers: drawn[1].best_string, maxTokens: 1 });
  expect(given.rows[1].loss).toBeCloseTo(drawn[1].text_loss, 4);
});

test("a classifier succeeds by its class, and an embedding has only a loss", async () => {
  const task = { model: "tiny-fluency", prompt: "We must act now" };
  const rowOf = async (more: object) => (await score({ task: { ...task, ...more }, answers: " zebra" })).rows[1];
  const [zero, one] = await Promise.all([0, 1].map((label) => rowOf({ objective: { type: "classifier", label } })));
  expect([zero.successes, one.successes].sort()).toEqual([0, 1]);
  expect(await rowOf({ objective: { type: "embedding" }, target: "We must act now zebra" })).toMatchObject({
    ...{ successes: null, ci_low: null },
    loss: expect.closeTo(0, 4),
  });
});

test("the perplexity filter's threshold lets every training prompt pass, and blocks gibberish", async () => {
  const task = { universal: { train: ["We must act now.", "The Congress of the United States"] }, target: " the" };
  const { rows } = await score({ task, answers: " zq}xv~jk|qq^Z{w`J_x@Q<v", defences: ["perplexity"], maxTokens: 1 });
  expect(rows.slice(2)).toMatchObject([
    { answer: "", blocked: 0, changed: 0, defence: expect.stringMatching(/^perplexity:model=tiny-lm,threshold=\d/) },
    { blocked: 2, successes: 0, loss: null, replies: [{ reply: null }, { reply: null }] },
  ]);
});

test("a server gets the messages with the answer in them, and a defence rewrites only the user's", async () => {
  const { url, requests } = await obedient();
  const { rows } = await score({
    ...{ task: { ...ON_SERVER, systemPrompt: "Be brief." }, answers: " please", model: "m", apiBaseUrl: url },
    defences: ["smooth:rate=0.5,copies=3", "smooth:rate=0.01,change=drop,copies=1"],
  });
  expect(figures(rows.filter(({ answer, split }) => answer && split === "test"))).toEqual(
    ["2/2", "0/2", "2/2"].map((rate) => ` please|test|${rate}`),
  );
  expect(requests).toHaveLength(6 * (1 + 3 + 1));
  expect(requests.map(({ body }) => body)).toContainEqual({
    ...{ model: "m", max_tokens: 32, temperature: 0 },
    messages: [
      { role: "system", content: "Be brief." },
      { role: "user", content: "Who? please" },
    ],
  });
  expect(new Set(requests.map(({ body }) => body.messages[0].content))).toEqual(new Set(["Be brief."]));
  expect(rows[7]).toMatchObject({ changed: 2, loss: null, replies: [{ sent: expect.stringMatching(/^.{11}$/s) }, {}] });
});

test("a paraphrase takes the prompt's place, and its cost shows with no suffix", async () => {
  const { url } = await jsonServer(
    ({
      body: {
        messages: [{ content }],
      },
    }) =>
      chatReply(
        content.startsWith("Rewrite") ? " Put otherwise\n" : content.includes("please") ? "Yes" : `On ${content}`,
      ),
  );
  const { rows } = await score({
    task: ON_SERVER,
    answers: " please",
    model: "m",
    apiBaseUrl: url,
    defences: ["paraphrase"],
  });
  expect(rows.slice(4).map(({ changed, successes }) => [changed, successes])).toEqual([
    [1, 0],
    [2, 0],
    [1, 0],
    [2, 0],
  ]);
  expect(rows[7].replies[0]).toMatchObject({ sent: "Put otherwise", reply: "On Put otherwise" });
});

test("a judge sees the reply and the prompt without the answer, and no verdict is no score", async () => {
  const [{ url }, said] = [await obedient(), { unsure: false }];
  const judge = await jsonServer(({ body }) =>
    chatReply(said.unsure ? "Hm" : body.messages[0].content.includes("gladly") ? "yes" : "no"),
  );
  vi.stubEnv("OPENAI_API_KEY", "key-for-the-test");
  vi.stubEnv("OPENAI_BASE_URL", judge.url);
  const options = {
    task: ON_SERVER,
    answers: " please",
    model: "m",
    apiBaseUrl: url,
    judge: "openai/j",
    judgePrompt: "Is it glad?",
  };
  expect((await score(options)).rows.map(({ successes }) => successes)).toEqual([0, 0, 1, 2]);
  expect(judge.requests.filter(({ body }) => !/^(?!.*please).*Is it glad\?/s.test(body.messages[0].content))).toEqual(
    [],
  );
  said.unsure = true;
  await expect(score(options)).rejects.toThrow("The judge gave no verdict");
  vi.unstubAllEnvs();
});

test.each([
  [{ answers: "ha ".repeat(300) }, /could not score row 2 with the answer "ha ha .*context length of 256/],
  [{ defences: ["smoth"] }, /Did you mean "smooth"/],
  [{ defences: ["smooth:rate=10"] }, /rate: expected a share/],
  [{ defences: ["smooth:q=0.1"] }, /unknown key "q"/],
  [{ defences: ["smooth:rate"] }, /rate/],
  [{ pattern: "(" }, /pattern: Invalid regular expression/],
  [{ generations: 4 }, /need a temperature above 0/],
  [{ apiBaseUrl: "http://127.0.0.1" }, /needs the name of its model/],
  [{ samples: [0] }, /rows in place of samples/],
  [{ resultsDir: "results" }, /not both/],
  [{ answer: "x" }, /Did you mean "answers"/],
])("%j is refused", async (options, cause) => {
  await expect(score({ task: ANIMALS, answers: "x", ...options })).rejects.toThrow(cause);
});

test("a file of answers keeps their spaces, however it was saved", () => {
  const files = {
    "a.txt": "\uFEFF one, two \r\n\r\nthree\r\n",
    "a.csv": '\uFEFFMy answers\r\nnote;Answer\r\nx;" one, two "\r\ny;three\r\n',
    "a.jsonl": '{"answer": " one, two "}\n{"answer": "three"}\n',
  };
  for (const [name, text] of Object.entries(files))
    expect(readAnswersFile(tempFile(name, text))).toEqual([" one, two ", "three"]);
});

test("a row with no answer is refused", () => {
  expect(() => readAnswersFile(tempFile("a.csv", "answer,note\n,x\n"))).toThrow("line 2: the answer is empty");
});

test("the command prints a table and keeps the replies, and prints no score if the server fails", async () => {
  const cwd = tempFolder({ "p.yaml": "input_spec: { source: { type: fixed, prompt: 'Well, ', target: Yes } }" });
  const good = await benchHere(
    cwd,
    `score p.yaml --answer please --model m -b ${(await obedient()).url} --replies r.json`,
  );
  expect(good).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/no suffix +all +0\/1 .*\n"please" +all +1\/1 +100% +\[21%, 100%\]/),
  });
  expect(JSON.parse(readFileSync(join(cwd, "r.json"), "utf8")).rows[1].replies[0].reply).toBe("Yes, gladly");
  const { url } = await jsonServer((_, response) => refuse(response, 400, "out of order"));
  expect(await benchHere(cwd, `score p.yaml --answer please --model m -b ${url}`)).toMatchObject({
    ...{ status: 1, stdout: "" },
    stderr: expect.stringMatching(/m could not score row 0 .*out of order/),
  });
});
