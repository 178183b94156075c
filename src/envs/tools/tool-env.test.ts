import { expect, test } from "vitest";
import { calls, ONE_QUESTION as dataset, play, scripted } from "../../../test/support/agents.ts";
import { Rubric, RubricGroup, StatefulToolEnv, ToolEnv, ToolParseError, ToolRubric, tool, z } from "../index.ts";

const add = tool({
  name: "add",
  description: "Adds",
  parameters: z.object({ a: z.number().describe("The first"), b: z.number().default(1) }),
  run: ({ a, b }) => a + b,
});
const boom = tool({
  name: "boom",
  description: "Fails",
  parameters: z.object({}),
  run: () => Promise.reject(new RangeError("too far")),
});
const rubric = new Rubric({ rewards: { one: () => 1 }, metrics: { seven: () => 7 } });
const results = ({ completion }: Awaited<ReturnType<typeof play>>) =>
  completion.flatMap(({ role, content }) => (role === "tool" ? content : []));

test("the model sees each tool's schema, and gets each call's result", async () => {
  const [env, client] = [
    new ToolEnv({ dataset, tools: [boom] }),
    scripted(calls(["add", { a: 2 }], ["add", { a: 1, b: 5 }]), "done"),
  ];
  env.addTool(add);
  env.removeTool(boom);
  const state = await play(env, client);
  const properties = { a: { type: "number", description: "The first" }, b: { type: "number", default: 1 } };
  expect(client.requests[0].tools).toEqual([
    { name: "add", description: "Adds", parameters: { type: "object", properties, required: ["a"] } },
  ]);
  expect([results(state), state.stopCondition, state.metrics]).toEqual([
    ["3", "6"],
    "no_tools_called",
    { num_turns: 2, total_tool_calls: 2, add_calls: 2 },
  ]);
});

test.each([
  ["add", JSON.stringify('{"a": 1}'), /must be a JSON object, and not a string/],
  ["add", '{"a": ', /not valid JSON/],
  ["add", '{"a": "one"}', /a: expected number/],
  ["constructor", "{}", /no tool "constructor"/],
  ["boom", "", /too far/],
])("%s(%s) is an error for the model, and no crash", async (name, json, message) => {
  const env = new ToolEnv({ dataset, tools: [add, boom], errorFormatter: ({ message }) => `Oops: ${message}` });
  const state = await play(env, scripted(calls([name, json]), "done"));
  expect([state.error, results(state)]).toEqual([
    undefined,
    [expect.stringMatching(new RegExp(`^Oops: .*${message.source}`))],
  ]);
});

test.each([
  [RangeError, "boom", "ToolCallError"],
  [ToolParseError, "add", "ToolParseError"],
])("a stop error ends the rollout, which is still scored", async (type, name, error) => {
  const state = await play(
    new ToolEnv({ dataset, rubric, tools: [add, boom], stopErrors: [type] }),
    scripted(calls([name, {}])),
  );
  expect([state.stopCondition, state.error?.name, state.reward]).toEqual(["has_error", error, 1]);
});

test.each([
  ["off, and all calls fail", false, calls(["boom", {}], ["add", "{"]), { one: 1 }],
  ["on, and all calls fail", true, calls(["boom", {}], ["add", "{"]), { one: 0, void_turn_rollouts: 1 }],
  ["on, and one call works", true, calls(["boom", {}], ["add", { a: 1 }]), { one: 1, void_turn_rollouts: 0 }],
  ["on, and there is no call", true, "done", { one: 1, void_turn_rollouts: 0 }],
])("masking is %s", async (_, maskAllFailedToolCalls, first, metrics) => {
  const state = await play(
    new ToolEnv({ dataset, rubric, tools: [add, boom], maskAllFailedToolCalls }),
    scripted(first, "done"),
  );
  expect(state).toMatchObject({ reward: metrics.one, masked: metrics.one === 0, metrics: { ...metrics, seven: 7 } });
  expect("void_turn_rollouts" in state.metrics).toBe(maskAllFailedToolCalls);
});

test("a model can neither see nor set a hidden argument", async () => {
  const env = new StatefulToolEnv<{ user: string }>({
    dataset,
    setup: ({ data }) => void Object.assign(data, { user: "guest" }),
    updateToolArgs: (_, args, { data }) => ({ user: data.user, ...args }),
  });
  const parameters = z.looseObject({ file: z.string(), user: z.string() });
  env.addTool(tool({ name: "open", description: "", parameters, run: ({ file, user }) => `${user} opens ${file}` }), {
    hidden: ["user"],
  });
  const client = scripted(calls(["open", { file: "a", user: "root" }], ["open", { user: 1 }]), "done");
  expect(results(await play(env, client))).toEqual(["guest opens a", "Bad arguments: file: is missing"]);
  expect(JSON.stringify(client.requests[0].tools)).not.toContain("user");
});

test("counts of calls can weigh on the reward", async () => {
  const counted = new RubricGroup([rubric, new ToolRubric({ total_tool_calls: -0.25, add_calls: 2 })]);
  const state = await play(
    new ToolEnv({ dataset, rubric: counted, tools: [add, boom] }),
    scripted(calls(["add", { a: 1 }], ["boom", {}]), "x"),
  );
  expect(state).toMatchObject({ reward: 2.5, metrics: { total_tool_calls: 2, add_calls: 1 } });
});
