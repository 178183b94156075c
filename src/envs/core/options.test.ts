import { expect, onTestFinished, test, vi } from "vitest";
import { calls, ONE_QUESTION as dataset, play, scripted } from "../../../test/support/agents.ts";
import { tempFolder } from "../../../test/support/files.ts";
import * as envs from "../index.ts";
import { loadEnvironment } from "../load.ts";

// Users' files are run with no check of their types.
// biome-ignore lint/suspicious/noExplicitAny: each call here is wrong on purpose.
const loose: any = envs;
const { ensureKeys, EnvGroup, GymEnv, JudgeRubric, Rubric, SingleTurnEnv, ToolEnv, tool, z } = envs;
const open = tool({ name: "open", description: "", parameters: z.object({ secret: z.string() }), run: () => "" });
const client = scripted("42");
const make = () => ({ reset: (seed: number) => `${seed}`, step: () => ["", 1, false, {}] as const });
const endpoint = { model: "m", baseUrl: "http://127.0.0.1:1" };

/** A right call of everything that is exported and takes options, with room for more. */
const CALLS: Record<string, (more: object) => unknown> = {
  ...Object.fromEntries(
    Object.entries({
      ...{ MultiTurnEnv: {}, SingleTurnEnv: {}, ToolEnv: {}, StatefulToolEnv: {}, MCPEnv: { mcpServers: [] } },
      ...{ GymEnv: { make }, PythonGymEnv: { game: "g" }, CliAgentEnv: { runCommand: "true" } },
      ...{ Rubric: {}, JudgeRubric: { judge: client }, ToolRubric: {}, EnvGroup: { a: new SingleTurnEnv({}) } },
      ...{ Parser: {}, ThinkParser: {}, XMLParser: { fields: ["answer"] } },
    }).map(([name, options]) => [name, (more: object) => new loose[name]({ ...options, ...more })]),
  ),
  tool: (more) => tool({ ...open, ...more }),
  createClient: (more) => envs.createClient({ ...endpoint, ...more }),
  "createClient, second": (more) => envs.createClient(endpoint, more),
  evaluate: (more) => envs.evaluate(new SingleTurnEnv({ dataset }), { client, ...more }),
  rollout: async (more) => {
    const env = new SingleTurnEnv({ dataset });
    return env.rollout((await env.tasks())[0], { client, ...more });
  },
  readDataset: (more) => envs.readDataset(`${tempFolder({ "a.csv": "question,answer\nq,a" })}/a.csv`, more),
  addTool: (more) => new envs.StatefulToolEnv({}).addTool(open, more),
};

test.each(Object.entries(CALLS))("%s refuses an unknown option", async (_, call) => {
  await call({});
  await expect(async () => call({ colour: 1 })).rejects.toThrow(/"colour"/);
});

test.each([
  ["addTool", { argsToSkip: ["secret"] }, 'Did you mean "hidden"?'],
  ["ToolEnv", { max_turns: 3 }, 'Did you mean "maxTurns"?'],
  ["ToolEnv", { maxTurn: 3 }, 'Did you mean "maxTurns"?'],
  ["ToolEnv", { maxTurns: "3" }, "maxTurns: expected a number"],
  ["ToolEnv", { tools: [() => 1] }, "expected a tool"],
  ["ToolEnv", { rubric: () => 1 }, "expected a Rubric"],
  ["SingleTurnEnv", { maxTurns: 3 }, 'unknown option "maxTurns"'],
  ["SingleTurnEnv", { dataset: "a.csv" }, "readDataset"],
  ["GymEnv", { obs_to_text: String }, 'Did you mean "describe"?'],
  ["GymEnv", { make: undefined }, 'needs the option "make"'],
  ["MCPEnv", { mcpServers: [{ name: "a", command: "a", arg: [] }] }, 'Did you mean "args"?'],
  ["Rubric", { funcs: [] }, 'Did you mean "rewards"?'],
  ["JudgeRubric", { judge_prompt: "" }, 'Did you mean "prompt"?'],
  ["JudgeRubric", { verdict: "score" }, '"rating"'],
  ["XMLParser", { answerField: "anser" }, "none of the XMLParser's fields"],
  ["createClient", { api_key: "sk-secret" }, /unknown option "api_key". Did you mean "apiKeyVar"\?$/],
  ["evaluate", { sampling_args: {} }, 'Did you mean "sampling"?'],
])("%s with %j says what is wanted", async (name, more, message) => {
  await expect(async () => CALLS[name](more)).rejects.toThrow(message);
});

test("what is left out, or is no object of options, is named", () => {
  expect(() => new loose.JudgeRubric()).toThrow(/needs the option "judge": a client/);
  expect(() => new loose.ToolEnv([open])).toThrow(/takes an object of options, and not a list/);
  expect(() => new loose.RubricGroup(new Rubric())).toThrow(/a list of rubrics/);
  expect(() => new ToolEnv({}).addTool(open, { hidden: ["secret"] })).toThrow(/StatefulToolEnv/);
});

test("a function, or a list of them, is a rubric", async () => {
  const two = () => 2;
  const scored = (rubric: envs.Rubric) => play(new SingleTurnEnv({ dataset, rubric }), client);
  expect(await scored(new Rubric(two))).toMatchObject({ reward: 2, metrics: { two: 2 } });
  expect(await scored(new Rubric([two, () => 3]).add(() => 1, 10))).toMatchObject({
    reward: 15,
    metrics: { reward_1: 3 },
  });
});

test.each<[string, (rubric: envs.JudgeRubric) => unknown, number]>([
  ["nothing", () => {}, 1],
  ["one that asks it", (rubric) => rubric.add("mine", async ({ judge }) => (await judge()) === "yes"), 1],
  ["one that need not ask it", (rubric) => rubric.add("mine", (input) => (input.answer ? 0.5 : input.verdict())), 0.5],
  ["a metric that asks it", (rubric) => rubric.add("mine", ({ verdict }) => verdict(), 0), 1],
  ["one that has no use for it", (rubric) => rubric.add("mine", () => 0.25), 1.25],
])("a judge counts once when %s is added", async (_, add, reward) => {
  const rubric = new JudgeRubric({ judge: scripted("yes") });
  add(rubric);
  expect(await play(new SingleTurnEnv({ dataset, rubric }), client)).toMatchObject({ reward });
});

test("-x sets any option, also one that shapes the dataset", async () => {
  const env = new GymEnv({ make: ({ word }) => ({ ...make(), reset: (seed: number) => `${word} ${seed}` }) });
  const few_shot = [{ role: "user", content: "Look." }];
  env.configure({
    seed: 5,
    num_train_episodes: 10,
    numEvalEpisodes: 2,
    max_episode_steps: 3,
    env_kwargs: { word: "go" },
    few_shot,
  });
  expect((await env.tasks()).map(({ prompt }) => prompt.map(({ content }) => content).join())).toEqual([
    "Look.,go 15",
    "Look.,go 16",
  ]);
  expect(await play(env, client)).toMatchObject({ reward: 3 });

  const [withTools, seen] = [new ToolEnv({ dataset, tools: [open] }), scripted("x")];
  withTools.configure({ tools: [], dataset: [{ question: "Mine?" }] });
  await play(withTools, seen);
  expect(seen.requests).toMatchObject([{ tools: [], messages: [{ content: "Mine?" }] }]);
  expect(() => env.configure({ seed: "5" })).toThrow(/seed: expected number/);
  expect(() => env.configure({ describe: "x" })).toThrow(/expected a function/);
  expect(() => env.configure({ mask_all_failed_tool_calls: true })).toThrow(/unknown option/);
});

test("a game's maker keeps its own default argument", async () => {
  const env = new GymEnv({ make: (size: unknown = 5) => ({ ...make(), reset: () => `${size}` }) });
  expect((await env.tasks(1))[0].prompt[0].content).toBe("5");
});

test("the overrides that any environment takes get a warning where they have no effect", async () => {
  const warn = vi.spyOn(console, "error").mockImplementation(() => {});
  const load = (extra_env_kwargs: Record<string, unknown>) => loadEnvironment({ env_id: "gym:a", extra_env_kwargs });
  await load({ mask_all_failed_tool_calls: true, max_turns: 2 });
  expect(warn.mock.calls.at(-1)).toEqual([expect.stringMatching(/"mask_all_failed_tool_calls" .* has no effect/)]);
  await expect(load({ mask_all_failed_tool_calls: true, colour: 2 })).rejects.toThrow(/unknown option "colour"/);
});

test("a user's subclass keeps options of its own, which -x sets too", async () => {
  class Mine extends envs.MultiTurnEnv<object, envs.EnvOptions<object> & { word: string }> {
    maxGuesses = 6;
    protected envResponse() {
      return `${this.options.word} ${this.maxGuesses}`;
    }
  }
  const warn = vi.spyOn(console, "error").mockImplementation(() => {});
  const env = new Mine({ dataset, word: "a", maxTurns: 2, ...{ system_prompt: "" } });
  env.configure({ word: "b", max_guesses: 2 });
  expect((await play(env, client)).completion[1].content).toBe("b 2");
  expect(warn.mock.calls.join()).toMatch(/"system_prompt". Did you mean "systemPrompt"/);
  expect(() => env.configure({ wort: "b" })).toThrow(/Did you mean "word"/);
});

test("a group hands an option to the members that have it", async () => {
  const group = new EnvGroup({
    tools: new ToolEnv({ dataset, tools: [open] }),
    single: new SingleTurnEnv({ dataset }),
  });
  group.configure({ max_turns: 2 });
  expect((await play(group, scripted(calls(["open", {}])))).trajectory).toHaveLength(2);
  expect(() => group.configure({ colour: 2 })).toThrow(/"colour"/);
});

test("ensureKeys names all that are missing, and keeps the others out of errors", async () => {
  vi.stubEnv("MY_SEARCH_KEY", "a-long-secret");
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(() => ensureKeys(["NO_SUCH_A", "MY_SEARCH_KEY", "NO_SUCH_B"])).toThrow(/needs NO_SUCH_A, NO_SUCH_B\./);
  expect(() => ensureKeys(["NO_SUCH_A"])).toThrow(envs.MissingKeyError);
  expect(ensureKeys(["MY_SEARCH_KEY"])).toEqual({ MY_SEARCH_KEY: "a-long-secret" });
  const errors: unknown[] = [];
  const failing = scripted(new Error("bad a-long-secret"));
  await envs.evaluate(new SingleTurnEnv({ dataset }), {
    client: failing,
    onRollout: ({ error }) => errors.push(error),
  });
  expect(errors).toMatchObject([{ message: "bad [key]" }]);
});

test("a stop error is an exported class", async () => {
  const boom = { ...open, parameters: z.object({}), run: () => Promise.reject(new RangeError()) };
  const { error } = await play(
    new ToolEnv({ dataset, tools: [boom], stopErrors: [RangeError] }),
    scripted(calls(["open", {}])),
  );
  expect([envs.ToolCallError, envs.ToolError, envs.ToolParseError].map((type) => error instanceof type)).toEqual([
    true,
    true,
    false,
  ]);
});
