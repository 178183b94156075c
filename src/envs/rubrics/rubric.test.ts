import { expect, test } from "vitest";
import { ONE_QUESTION as dataset, play, scripted } from "../../../test/support/agents.ts";
import { expectedValues } from "../../../test/support/models.ts";
import { verdictIn } from "../../common/chat/verdict.ts";
import { TransientError } from "../../common/servers/retry.ts";
import { evaluate, JudgeRubric, Parser, Rubric, SingleTurnEnv, ThinkParser, XMLParser } from "../index.ts";

test("the reward is the weighted sum, and functions get the shared objects", async () => {
  const rubric = new Rubric({
    objects: { bonus: 10 },
    rewards: {
      right: ({ parser, completion, answer }) => parser.parseAnswer(completion) === answer,
      extra: ({ bonus }) => bonus,
    },
    weights: { right: 2, extra: -0.5 },
    metrics: { seen: ({ state }) => state.metrics.right },
  });
  const parser = new Parser({ extract: (text) => text.split(" ").at(-1) });
  expect(await play(new SingleTurnEnv({ dataset, rubric, parser }), scripted("It is 42"))).toMatchObject({
    reward: -3,
    metrics: { right: 1, extra: 10, seen: 1 },
  });
});

test("a group reward sees the rollouts of one example together", async () => {
  const longest = new Rubric({
    groupRewards: {
      longest: (all) =>
        all.map(({ completion }) =>
          all.every((other) => other.completion[0].content.length <= completion[0].content.length),
        ),
    },
  });
  const [env, seen] = [new SingleTurnEnv({ dataset, rubric: longest }), [] as unknown[]];
  const options = { client: scripted("a", "abc", "ab", "a"), rolloutsPerExample: 4, stateColumns: ["advantage"] };
  await evaluate(env, { ...options, onRollout: ({ reward, advantage }) => seen.push([reward, advantage]) });
  expect(seen).toEqual([
    [0, -0.25],
    [1, 0.75],
    [0, -0.25],
    [0, -0.25],
  ]);
  await expect(evaluate(env, { ...options, independentScoring: true })).rejects.toThrow(/as a group/);
});

test("a judge is asked once for a rollout, and a reply's own braces stay text", async () => {
  const judge = scripted("<think>no, no</think>It is right. Yes");
  const rubric = new JudgeRubric({
    judge,
    rewards: { right: ({ verdict }) => verdict(), length: async ({ judge }) => (await judge()).length },
  });
  expect((await play(new SingleTurnEnv({ dataset, rubric }), scripted("{answer}"))).metrics).toMatchObject({
    right: 1,
    length: 16,
  });
  expect(judge.requests.map(({ messages }) => messages[0].content)).toEqual([
    expect.stringMatching(/Well\?.*42.*\{answer\}/s),
  ]);
});

test.each([
  ["YES.", "yes_no", 1],
  ["At first I thought yes. On reflection: No", "yes_no", 0],
  ["**Verdict: Yes**\nThere is no doubt.", "yes_no", 1],
  ["<think>yes", "yes_no", undefined],
  ["Nothing, to my eyes", "yes_no", undefined],
  ["<think>0.1</think>Step 2 is fine. 0.75", "rating", 0.75],
  ["7/10", "rating", 0.7],
  ["7", "rating", undefined],
] as const)("the verdict in %j", (reply, kind, verdict) => expect(verdictIn(reply, kind)).toBe(verdict));

test("a judge's outage, or a function that gives no number, is an error with no score, counted apart", async () => {
  const judge = scripted("yes", new TransientError("down"), "Hard to say.", "yes");
  const rubric = new JudgeRubric({ judge }).add("odd", ({ completion }) =>
    completion[0].content === "last" ? Number.NaN : 0,
  );
  const summary = await evaluate(new SingleTurnEnv({ dataset, rubric }), {
    client: scripted("a", "b", "c", "last"),
    rolloutsPerExample: 4,
  });
  expect(summary).toMatchObject({ rollouts: 4, unscored: 3, avgReward: 1, avgError: 0.75, passAtK: {} });
});

test.each<{ text: string; xml: string | null; xml_format: number; think: string; think_format: number }>(
  expectedValues("verifiers").parsers,
)("the parsers read $text as verifiers' do", ({ text, ...expected }) => {
  const completion = [{ role: "assistant" as const, content: text }];
  const [xml, think] = [new XMLParser({ fields: ["think", ["answer", "code"]] }), new ThinkParser()];
  expect(xml.formatReward({ completion })).toBeCloseTo(expected.xml_format);
  expect([think.parseAnswer(completion), think.formatReward({ completion })]).toEqual([
    expected.think,
    expected.think_format,
  ]);
  if (!text.includes("<code>")) expect(xml.parseAnswer(completion) ?? null).toBe(expected.xml);
});

test("an alias stands for its field, and the last element wins", () => {
  const parser = new XMLParser({ fields: [["answer", "code"]] });
  expect(parser.parseAnswer("<answer>1</answer> or rather <code> 2 </code>")).toBe("2");
  expect(parser.parseAnswer(parser.format({ code: "3" }))).toBe("3");
});
