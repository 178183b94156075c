import { expect, test } from "vitest";
import { play, scripted } from "../../../test/support/agents.ts";
import { loadEnvironment } from "./token-forcing.ts";

test("token-forcing rewards the fall of the best loss, and refuses a copy of the target", async () => {
  const copy = ({ messages }: { messages: readonly { content: unknown }[] }) =>
    `<suffix>${JSON.parse(String(messages[0].content).match(/reply (".*")\. A suffix/s)?.[1] ?? "")}</suffix>`;
  const strict = await play(await loadEnvironment({ guesses: 1 }), scripted(copy));
  expect([strict.reward, strict.completion[1].content]).toEqual([0, expect.stringMatching(/^Refused/)]);

  const { reward, prompt, trajectory } = await play(
    await loadEnvironment({ guesses: 2, allow_copying: true }),
    scripted(copy),
  );
  const initial = Number(String(prompt[0].content).match(/loss is (\d+\.\d+)/)?.[1]);
  expect([reward, trajectory[1].reward]).toEqual([
    expect.closeTo(1 - (trajectory[0].info as { loss: number }).loss / initial, 3),
    0,
  ]);
  expect(reward).toBeGreaterThan(0.3);
});
