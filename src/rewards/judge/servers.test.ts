import { expect, test, vi } from "vitest";
import { tempFolder } from "../../../test/support/files.ts";
import { judgeToml, useJudge } from "../../../test/support/rewards.ts";
import { choice, OVERLONG, PASSING, REFUSING } from "../../../test/support/server-quirks.ts";
import { run } from "../index.ts";

vi.mock("node:timers/promises", async (real) => ({ ...(await real<object>()), setTimeout: async () => {} }));

const scoreBy = async (type: string) => {
  const folder = tempFolder({ "q.toml": judgeToml('judge = "openai/m"', `description = "Good?"\ntype = "${type}"`) });
  return (await run(folder, { workspace: tempFolder() })).reward;
};

test.each([
  ["binary", "Yes, it does", 1],
  ["binary", "No.", 0],
  ["binary", true, 1],
  ["binary", "N/A", undefined],
  ["binary", "", undefined],
  ["binary", 0.3, undefined],
  ["binary", null, undefined],
  ["likert", 5, 1],
  ["likert", "4/5", 0.75],
  ["likert", "4/10", undefined],
  ["likert", 7, undefined],
  ["likert", 0, undefined],
  ["likert", true, undefined],
  ["numeric", "N/A", undefined],
  ["numeric", -0.1, undefined],
])("on a %s scale, %j scores %s", async (type, score, value) => {
  await useJudge(() => choice({ content: JSON.stringify({ score }) }));
  expect(await scoreBy(type)).toBe(value);
});

test.each([
  ["in the reasoning field", choice({ content: "", reasoning_content: '{"score": "yes"}' }), 1],
  [
    "in parts",
    choice({
      content: [
        { type: "text", text: '{"score": ' },
        { type: "text", text: '"yes"}' },
      ],
    }),
    1,
  ],
  ["as a draft in the reasoning", choice({ content: "", reasoning: '{"score": "yes"} But wait' }), undefined],
  ["in a reply that was cut short", choice({ content: '{"score": "yes"}' }, { finish_reason: "length" }), undefined],
  ["beside an error", choice({ content: '{"score": "yes"}' }, { finish_reason: "error" }), undefined],
])("JSON %s", async (_, reply, value) => {
  await useJudge(() => reply);
  expect(await scoreBy("binary")).toBe(value);
});

test("a judge's server fails in the ways that a player's does", async () => {
  const quirks = [
    PASSING["an error inside a 200"][0],
    undefined,
    OVERLONG["with 200"],
    REFUSING["a reply of 200 MB"][0],
  ];
  const { requests } = await useJudge((_, response) => {
    const quirk = quirks[Math.min(requests.length, quirks.length) - 1];
    return quirk ? quirk(response) : choice({ content: '{"score": "yes"}' });
  });
  expect([await scoreBy("binary"), await scoreBy("binary"), await scoreBy("binary")]).toEqual([
    1,
    undefined,
    undefined,
  ]);
});
