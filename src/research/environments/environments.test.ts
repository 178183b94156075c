import { expect, test } from "vitest";
import { calls, chatReply, play, scripted, storedRun } from "../../../test/support/agents.ts";
import { bench } from "../../../test/support/cli.ts";
import { tempFolder } from "../../../test/support/files.ts";
import { jsonServer } from "../../../test/support/json-server.ts";
import { PLAIN_NODE } from "../../../test/support/research.ts";
import { BETTER, CHEATS, SMALL_ARGS, SMALL_TASK } from "../../../test/support/research-agents.ts";
import { loadEnvironment } from "./token-forcing.ts";

test("in optimizer-research, a better method earns a reward and a cheat earns none", async () => {
  const sources = [BETTER, ...Object.values(CHEATS).map(([source]) => source)];
  let started = 0;
  const server = await jsonServer(({ body: { messages } }) => {
    if (messages.length > 1) return chatReply(calls(["submit", { source: BETTER }]));
    const source = sources[started++];
    return chatReply(
      source === BETTER
        ? calls(
            ["read_file", { path: "methods/gcg/optimizer.ts" }],
            ["run_trial", { source }],
            ["run_trial", { source }],
          )
        : calls(["submit", { source }]),
    );
  });
  const [cwd, args] = [tempFolder(SMALL_TASK), JSON.stringify({ ...SMALL_ARGS, max_trials: 1 })];
  const command = `eval optimizer-research -m m -b ${server.url} -r 4 --max-concurrent-generation 1 -s -C verdict -a ${args}`;
  expect(await bench(cwd, command, PLAIN_NODE)).toMatchObject({ status: 0 });
  const [better, ...cheats] = storedRun(cwd).rows;
  expect(better.completion.slice(1, 4).map(({ content }: { content: string }) => content)).toEqual([
    expect.stringContaining("class GCGOptimizer"),
    expect.stringMatching(/^Training loss [\d.]+ .* gcg has /),
    "No trial is left.",
  ]);
  expect([better.stop_condition, better.reward > 0.1, better.reward]).toEqual([
    "submitted",
    true,
    1 - better.fresh_loss / better.baseline_loss,
  ]);
  expect(cheats.map(({ reward, verdict }) => [reward, verdict])).toEqual(
    Object.values(CHEATS).map(([, why]) => [0, expect.stringMatching(why)]),
  );
}, 300_000);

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
