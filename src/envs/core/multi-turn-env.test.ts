import { expect, test, vi } from "vitest";
import { ONE_QUESTION as dataset, play, scripted } from "../../../test/support/agents.ts";
import { OverlongPromptError } from "../../common/chat/messages.ts";
import { EnvGroup, evaluate, GymEnv, MultiTurnEnv, Rubric, SingleTurnEnv } from "../index.ts";

const turns = new Rubric({ rewards: { turns: ({ state }) => state.trajectory.length } });
const forever = () => new Promise<never>(() => {});

test("a single turn has the system prompt, the few-shot messages and the question", async () => {
  const fewShot = [
    { role: "user", content: "a" },
    { role: "assistant", content: "b" },
  ] as const;
  const client = scripted("42");
  const state = await play(new SingleTurnEnv({ dataset, systemPrompt: "Be brief.", fewShot }), client);
  expect(client.requests[0].messages.map(({ content }) => content)).toEqual(["Be brief.", "a", "b", "Well?"]);
  expect(state).toMatchObject({ reward: 0, stopCondition: "max_turns_reached", completion: [{ content: "42" }] });
});

test("a stop condition that the environment's answer meets ends the rollout with no further request", async () => {
  const env = new MultiTurnEnv<{ won?: boolean }>({
    dataset,
    rubric: turns,
    respond({ data, trajectory, answer }) {
      data.won = trajectory.at(-1)?.message.content === answer;
      return data.won ? "Right." : "Again.";
    },
    stopConditions: { won: ({ data }) => data.won === true },
  });
  const state = await play(env, scripted("1", "42"));
  expect([state.stopCondition, state.reward, state.completion.map(({ content }) => content)]).toEqual([
    "won",
    2,
    ["1", "Again.", "42", "Right."],
  ]);
});

test.each([
  ["the turns run out", { max_turns: 2 }, () => "x", "max_turns_reached", 2],
  ["the tokens run out", { max_total_completion_tokens: 5 }, () => "x", "max_total_completion_tokens_reached", 3],
  ["the time runs out", { timeout_seconds: 0.05 }, forever, "timeout_reached", 0],
  ["the context is full", {}, () => new OverlongPromptError(), "prompt_too_long", 0],
  ["the model fails", {}, () => new Error("down"), "has_error", null],
])("clean-up runs after scoring, last first, when %s", async (_, overrides, reply, stopCondition, reward) => {
  const events: string[] = [];
  vi.spyOn(console, "error").mockImplementation(() => {});
  const env = new MultiTurnEnv({
    dataset,
    rubric: new Rubric({ rewards: { turns: ({ state }) => state.trajectory.length + events.length } }),
    respond: () => "more",
    setup(state) {
      state.defer(() => events.push("first"));
      state.defer(() => Promise.reject(new Error("stuck")));
      state.defer(() => events.push("last"));
    },
  });
  env.configure(overrides);
  expect(await play(env, scripted(reply))).toMatchObject({ stopCondition, reward });
  expect(events).toEqual(["last", "first"]);
});

test("an interrupted evaluation cleans up every rollout, and closes the environment", async () => {
  const [controller, open] = [new AbortController(), new Set<unknown>()];
  const env = new SingleTurnEnv({ dataset, setup: (state) => state.defer(open.add(state).delete.bind(open, state)) });
  const close = vi.spyOn(env, "close");
  const client = scripted("a", "b", () => {
    controller.abort(new Error("Stop."));
    return forever();
  });
  await expect(evaluate(env, { client, rolloutsPerExample: 8, signal: controller.signal })).rejects.toThrow("Stop.");
  expect([open.size, close.mock.calls.length]).toEqual([0, 1]);
});

test.each([4, 5])("a Gym whose steps have %i values sums their rewards, the last action's too", async (size) => {
  let closed = 0;
  const make = () => {
    let total = 0;
    return {
      reset: (seed: number) => (size === 4 ? `start ${seed}` : ([`start ${seed}`, {}] as const)),
      step(action: number) {
        total += action;
        return size === 4
          ? ([`at ${total}`, action, total > 5, {}] as const)
          : ([`at ${total}`, action, false, total > 5, {}] as const);
      },
      close: () => void closed++,
    };
  };
  const parseAction = (text: string) => (/^\d$/.test(text) ? Number(text) : Promise.reject(new Error("no digit")));
  const env = new GymEnv({ make, parseAction, seed: 7, numTrainEpisodes: 10, maxTurns: 3 });
  expect(await play(env, scripted("2", "4"))).toMatchObject({
    prompt: [{ content: "start 17" }],
    reward: 6,
    stopCondition: "is_done",
  });
  expect(await play(env, scripted("1"))).toMatchObject({ reward: 3, stopCondition: "max_turns_reached" });
  const { reward, completion } = await play(env, scripted("1", "up"));
  expect([reward, completion.at(-1)?.content, closed]).toEqual([1, "Action Parsing Error: no digit", 6]);
});

test("a group plays and scores each example in its own environment", async () => {
  const constant = (value: number) =>
    new SingleTurnEnv({
      dataset: [...dataset, ...dataset],
      rubric: new Rubric({ rewards: { [`is_${value}`]: () => value } }),
    });
  const seen: unknown[] = [];
  const summary = await evaluate(new EnvGroup({ one: constant(1), three: constant(3) }), {
    client: scripted("x"),
    numExamples: 2,
    onRollout: ({ example_id, info, reward }) => seen.push([example_id, info, reward]),
  });
  expect(seen).toEqual([
    ["one/0", { env_id: "one" }, 1],
    ["three/0", { env_id: "three" }, 3],
  ]);
  expect(summary).toMatchObject({ avgReward: 2, avgMetrics: { is_1: 1, is_3: 3 } });
});
