/** Whole rollouts against servers with the quirks of real ones. */
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { expect, onTestFinished, test, vi } from "vitest";
import { calls, ONE_QUESTION as dataset, play, scripted } from "../../../test/support/agents.ts";
import { tempFolder } from "../../../test/support/files.ts";
import { jsonServer, refuse } from "../../../test/support/json-server.ts";
import { answer, choice, OVERLONG, PASSING, type Quirk, REFUSING, TURNS } from "../../../test/support/server-quirks.ts";
import { Rng } from "../../common/math/rng.ts";
import { AgentProxy } from "../agent/proxy.ts";
import {
  CliAgentEnv,
  createClient,
  ensureKeys,
  evaluate,
  JudgeRubric,
  Rubric,
  RubricGroup,
  SingleTurnEnv,
  ToolEnv,
  TransientError,
  tool,
  z,
} from "../index.ts";

vi.mock("node:timers/promises", async (real) => ({ ...(await real<object>()), setTimeout: async () => {} }));

const add = tool({ name: "add", description: "", parameters: z.object({ a: z.number() }), run: ({ a }) => a + 1 });
const one = new Rubric({ rewards: { one: () => 1 } });
const DONE = choice({ content: "Done." });
const [WHOLE, BROKEN] = ['{"a": 1}', '{"a": 1,'];

async function serve(reply: Parameters<typeof jsonServer>[0], more = {}) {
  const { url, requests } = await jsonServer(reply);
  return { requests, client: createClient({ model: "m", baseUrl: url, ...more }) };
}

test.each(Object.entries(TURNS))("a turn with %s goes back as it came", async (_, turn) => {
  const { client, requests } = await serve(({ body }) => (body.messages.length === 1 ? choice(turn(WHOLE)) : DONE));
  const { completion } = await play(new ToolEnv({ dataset, tools: [add] }), client);
  expect([requests[1].body.messages[1], completion[1].content]).toEqual([{ role: "assistant", ...turn(WHOLE) }, "2"]);
});

test("text parts are the reply, and thinking parts are reasoning", async () => {
  const content = [
    { type: "thinking", thinking: [{ type: "text", text: "Hm." }] },
    { type: "text", text: "4" },
    { type: "reference", reference_ids: [1] },
    { type: "text", text: "2" },
  ];
  const { client } = await serve(() => choice({ content }));
  expect((await play(new SingleTurnEnv({ dataset }), client)).completion).toMatchObject([
    { content: "42", reasoningContent: "Hm." },
  ]);
});

test("Anthropic's blocks go back whole and in their order", async () => {
  const content = [
    { type: "text", text: "First.", citations: [{ type: "char_location" }] },
    { type: "thinking", thinking: "hm", signature: "s" },
    { type: "tool_use", id: "t", name: "add", input: { a: 1 }, caller: { type: "direct" } },
  ];
  const reply = ({ body }: { body: { messages: [] } }) => ({ content: body.messages.length > 1 ? "Done." : content });
  const { client, requests } = await serve(reply, { type: "anthropic_messages" });
  await play(new ToolEnv({ dataset, tools: [add] }), client);
  expect(requests[1].body.messages[1].content).toEqual(content);
});

test.each([BROKEN, "", "[1]", JSON.stringify(WHOLE)])(
  "the arguments %j are valid in the history, and raw in the record",
  async (json) => {
    const { client, requests } = await serve(({ body }) =>
      body.messages.length === 1 ? choice(TURNS.reasoning(json)) : DONE,
    );
    const rows: unknown[] = [];
    await evaluate(new ToolEnv({ dataset, tools: [add] }), { client, onRollout: (row) => rows.push(row) });
    expect(requests[1].body.messages[1]).toEqual({ role: "assistant", ...TURNS.reasoning("{}") });
    expect(rows).toMatchObject([{ error: null, completion: [{ tool_calls: [{ arguments: json }] }, {}, {}] }]);
  },
);

test("calls with no id or name get ones that a server takes", async () => {
  const tool_calls = [{ id: "", function: { arguments: { a: 1 } } }, { function: { name: "add<|channel|>x" } }];
  const { client, requests } = await serve(({ body }) => (body.messages.length === 1 ? choice({ tool_calls }) : DONE));
  await play(new ToolEnv({ dataset, tools: [add] }), client);
  const [, turn, first, second] = requests[1].body.messages;
  expect(turn.tool_calls).toMatchObject([
    { id: first.tool_call_id, function: { name: "unnamed", arguments: '{"a":1}' } },
    { id: second.tool_call_id, function: { name: "add__channel__x", arguments: "{}" } },
  ]);
  expect(`${first.tool_call_id} ${second.tool_call_id}`).toMatch(/^([a-z\d]{9}) (?!\1)[a-z\d]{9}$/);
});

test.each([
  [
    "max_tokens",
    "max_completion_tokens",
    "Unsupported parameter: 'max_tokens' is not supported with this model. Use 'max_completion_tokens' instead.",
  ],
  ["max_completion_tokens", "max_tokens", "body.max_completion_tokens: Extra inputs are not permitted"],
])("a server that refuses %s gets %s, from then on", async (refused, wanted, message) => {
  const { client, requests } = await serve(({ body }, response) =>
    refused in body ? answer(400, { message })(response) : DONE,
  );
  const options = { client, sampling: { [refused]: 9 }, rolloutsPerExample: 3, maxConcurrent: 1 };
  expect(await evaluate(new SingleTurnEnv({ dataset, rubric: one }), options)).toMatchObject({ unscored: 0 });
  expect(requests.map(({ body }) => body[wanted])).toEqual([undefined, 9, 9, 9]);
});

test("a field that a server sends and will not take back is left out, and only that", async () => {
  const turn = { ...TURNS.reasoning_content(WHOLE), refusal: null };
  const refusal = answer(400, { message: "messages.1.assistant.reasoning_content: property is unsupported" });
  const { client, requests } = await serve(({ body: { messages } }, response) =>
    messages.length === 1 ? choice(turn) : messages[1].reasoning_content ? refusal(response) : DONE,
  );
  expect(await play(new ToolEnv({ dataset, tools: [add], rubric: one }), client)).toMatchObject({ reward: 1 });
  expect(requests[2].body.messages[1]).toEqual({ role: "assistant", ...turn, reasoning_content: undefined });
});

test.each([
  "Unexpected request: extra_content is missing a signature",
  "max_tokens or max_completion_tokens must be at most 5",
])("nothing is learnt from %j", async (message) => {
  const { client, requests } = await serve(({ body }, response) =>
    body.messages.length === 1 ? choice(TURNS["a signature on the call"](WHOLE)) : answer(400, { message })(response),
  );
  const summary = await evaluate(new ToolEnv({ dataset, tools: [add] }), { client, sampling: { max_tokens: 9 } });
  expect([summary.unscored, requests.length]).toEqual([1, 2]);
});

test("a tool's result over the limit is a failed call, and an outage in a tool is no score", async () => {
  const { client } = await serve(({ body }) => (body.messages.length === 1 ? choice(TURNS.reasoning(WHOLE)) : DONE));
  const withTool = (run: () => unknown) =>
    play(new ToolEnv({ dataset, rubric: one, tools: [{ ...add, run }] }), client);
  expect((await withTool(() => "x".repeat(200e6))).completion[1].content).toMatch(
    /200000000 characters.*limit is 10000000/,
  );
  expect(await withTool(() => Promise.reject(new TransientError("down")))).toMatchObject({ reward: null });
});

test("a rollout whose time runs out during an outage has no score", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const { client, requests } = await serve((_, response) =>
    requests.length === 1 ? answer(503, "down")(response) : new Promise(() => vi.advanceTimersByTime(61_000)),
  );
  expect(await play(new SingleTurnEnv({ dataset, rubric: one, timeoutSeconds: 60 }), client)).toMatchObject({
    reward: null,
    error: { message: expect.stringMatching(/time ran out.*503: down/) },
  });
});

/** It keeps only the fields of a reply that it knows, as most agents do. */
const FORGETFUL = `const { OPENAI_BASE_URL: url, OPENAI_API_KEY: key } = process.env;
const messages = [{ role: "user", content: "Well?" }];
for (;;) {
  const response = await fetch(url + "/chat/completions", { method: "POST", headers: { "x-api-key": key }, body: JSON.stringify({ messages }) });
  const { content, tool_calls } = (await response.json()).choices[0].message;
  if (!tool_calls) break;
  console.log(JSON.stringify([content, tool_calls[0].function.arguments]));
  messages.push({ role: "assistant", content, tool_calls: tool_calls.map(({ id, type, function: f }) => ({ id, type, function: f })) });
  messages.push({ role: "tool", tool_call_id: tool_calls[0].id, content: "2" });
}`;

test("an agent gets plain text and raw calls, and the server gets back what the agent dropped", async () => {
  const turns = Object.values(TURNS);
  const { client, requests } = await serve(({ body }) => {
    const turn = turns[(body.messages.length - 1) / 2];
    return turn ? choice(turn(BROKEN)) : DONE;
  });
  const runCommand = `node ${join(tempFolder({ "agent.mjs": FORGETFUL }), "agent.mjs")}`;
  const { data } = await play(new CliAgentEnv({ dataset, sandbox: "folder", runCommand }), client);
  expect(requests.at(-1)?.body.messages.filter(({ role }: { role: string }) => role === "assistant")).toEqual(
    turns.map((turn) => ({ role: "assistant", ...turn("{}") })),
  );
  expect(data.agentStdout.trim().split("\n").at(-1)).toBe(JSON.stringify(["Well.", BROKEN]));
});

test("the proxy sends a waiting agent blanks, so that its client does not give up", async () => {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const proxy = new AgentProxy("m", async () => "");
  onTestFinished(() => void [vi.useRealTimers(), proxy.close()]);
  const asked = fetch(`http://127.0.0.1:${await proxy.listen()}/v1/chat/completions`, {
    method: "POST",
    headers: { "x-api-key": proxy.secret },
    body: JSON.stringify({ messages: [{ role: "user", content: "Well?" }] }),
  });
  const call = await proxy.next();
  vi.advanceTimersByTime(30_000);
  const response = await asked; // Its first bytes come before the reply does.
  call?.answer({ message: { role: "assistant", content: "42" } });
  expect(await response.json()).toMatchObject({ choices: [{ message: { content: "42" } }] });
});

const VERDICTS = (word: string): object[] => [
  { content: word },
  { content: `${word}, as far as I see; there is no other reading` },
  { content: "", reasoning_content: `Yes? No?\n{"verdict": "${word}"}` },
  {
    content: [
      { type: "thinking", thinking: "Yes. No." },
      { type: "text", text: word },
    ],
  },
];
const NO_VERDICTS = [
  choice({ content: "N/A" }),
  choice({ content: "", reasoning_content: "Yes, perhaps. But first" }),
  choice({ content: "Yes." }, { finish_reason: "length" }),
];

test("of 2,000 rollouts with all faults mixed in, each is scored rightly or marked as an error", async () => {
  const [COUNT, RETRIES] = [2000, 2];
  const firsts = (quirks: Record<string, [Quirk, string]>) => Object.values(quirks).map(([quirk]) => quirk);
  const [passing, refusing, overlong, turns] = [
    firsts(PASSING),
    firsts(REFUSING),
    Object.values(OVERLONG),
    Object.values(TURNS),
  ];
  // The server's own account of each rollout. Each has its own stream, so the order of requests changes nothing.
  const cases = Array.from({ length: COUNT }, (_, n) => {
    const rng = new Rng("faults", n);
    const pick = <T>(items: readonly T[]) => items[rng.int(items.length)];
    return {
      rng,
      pick,
      turn: pick(turns),
      json: pick([WHOLE, WHOLE, BROKEN]),
      streak: 0,
      isRight: false,
      isFull: false,
      isLost: false,
    };
  });
  const met = new Set<Quirk>();
  const { url } = await jsonServer(({ body }, response) => {
    const { model, messages } = body;
    const n = Number(messages[0].content.match(/#(\d+)/)[1]);
    const [own, { rng, pick }] = [cases[n], cases[n]];
    const have = (quirk: Quirk) => void [met.add(quirk), quirk(response)];
    if ("max_tokens" in body)
      return answer(400, { error: { message: "Use 'max_completion_tokens' instead." } })(response);
    const luck = rng.float();
    own.streak = luck < 0.25 ? own.streak + 1 : 0;
    own.isLost ||= own.streak > RETRIES || luck > 0.98;
    if (luck < 0.25) return have(pick(passing));
    if (luck > 0.98) return have(pick(refusing));
    if (model === "judge") {
      own.isLost ||= luck > 0.94;
      return luck > 0.94
        ? pick(NO_VERDICTS)
        : choice(pick(VERDICTS(messages[0].content.includes("<response>\nYes") ? "Yes" : "No")));
    }
    own.isFull = luck > 0.93;
    if (own.isFull) return have(pick(overlong));
    if (messages.length === 1) return choice(own.turn(own.json));
    if (!isDeepStrictEqual(messages[1], { role: "assistant", ...own.turn(own.json === WHOLE ? WHOLE : "{}") }))
      return answer(400, { message: "That is not the turn that I sent." })(response);
    own.isRight = messages[2].content === "2" && rng.float() < 0.7;
    return choice({ content: own.isRight ? "Yes" : "Wrong" });
  });

  const [client, judge] = ["player", "judge"].map((model) =>
    createClient({ model, baseUrl: url }, { retries: RETRIES }),
  );
  const exact = new Rubric({
    rewards: { exact: ({ parser, completion }) => parser.parseAnswer(completion) === "Yes" },
  });
  const env = new ToolEnv({
    dataset: cases.map((_, n) => ({ question: `#${n}` })),
    tools: [add],
    rubric: new RubricGroup([exact, new JudgeRubric({ judge, weights: { judge: 2 } })]),
  });
  const got: string[] = [];
  const summary = await evaluate(env, {
    client,
    sampling: { max_tokens: 99 },
    onRollout({ example_id, reward, error, stop_condition }) {
      got[Number(example_id)] = error ? `error ${reward}` : `${stop_condition} ${reward}`;
    },
  });

  const wanted = cases.map(({ isLost, isFull, isRight }) =>
    isLost ? "error null" : isFull ? "prompt_too_long 0" : `no_tools_called ${isRight ? 3 : 0}`,
  );
  expect(got).toEqual(wanted);
  expect([new Set(wanted).size, met.size]).toEqual([4, passing.length + refusing.length + overlong.length]);
  const scored = cases.filter(({ isLost }) => !isLost);
  expect(summary).toMatchObject({
    unscored: COUNT - scored.length,
    avgReward: (3 * scored.filter(({ isRight }) => isRight).length) / scored.length,
  });
}, 120_000);

test("a tool whose own key is refused or missing stops the evaluation, and the model is not scored", async () => {
  const { client: helper } = await serve((_, response) => refuse(response, 401, "wrong key"));
  const using = (run: () => unknown) =>
    play(new ToolEnv({ dataset, rubric: one, tools: [{ ...add, run }] }), scripted(calls(["add", { a: 1 }]), "2"));
  await expect(using(() => helper.respond({ messages: [] }))).rejects.toThrow(/wrong key/);
  await expect(using(() => ensureKeys(["NO_SUCH_KEY"]))).rejects.toThrow(/NO_SUCH_KEY/);
});
