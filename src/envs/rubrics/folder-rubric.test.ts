import { expect, test } from "vitest";
import { calls, ONE_QUESTION, play, scripted } from "../../../test/support/agents.ts";
import { tempFolder } from "../../../test/support/files.ts";
import { refuse } from "../../../test/support/json-server.ts";
import { IMPORT, judgeToml, useJudge } from "../../../test/support/rewards.ts";
import { CliAgentEnv, folderRubric, SingleTurnEnv, ToolEnv } from "../index.ts";

test("a folder scores a rollout's answer and its trajectory", async () => {
  const folder = tempFolder({
    "right/a.ts": `${IMPORT}rk.criterion("same", ({ read, answer }) => read("response.txt") === answer);`,
    "brief/a.ts": `${IMPORT}rk.trajectoryToolUsed("add"); rk.trajectoryTurnCount(1);`,
  });
  const env = new ToolEnv({ dataset: ONE_QUESTION, rubric: await folderRubric(folder) });
  expect(await play(env, scripted(calls(["add", {}]), "42"))).toMatchObject({
    reward: 0.75,
    metrics: { right: 1, brief: 0.5 },
  });
});

test("it scores an agent's workspace, and follows no link out of it", async () => {
  const outside = tempFolder({ "secret.txt": "hello" });
  const folder = tempFolder({
    "a.ts": `${IMPORT}rk.fileContains("out.txt", "hello"); rk.commandSucceeds("grep hello out.txt"); rk.fileContains("link", "hello", { weight: 2 });`,
  });
  const runCommand = `echo hello > out.txt; ln -s ${outside}/secret.txt link`;
  const env = new CliAgentEnv({
    dataset: ONE_QUESTION,
    runCommand,
    sandbox: "folder",
    rubric: await folderRubric(folder),
  });
  const { reward, data } = await play(env, scripted(""));
  expect([reward, data.rewardDetails.reward.criteria[2].error]).toEqual([0.5, "link lies outside the workspace."]);
});

test("a judge's outage leaves the rollout with no score", async () => {
  await useJudge((_, response) => refuse(response, 500, "down", { "retry-after": "0" }));
  const rubric = await folderRubric(tempFolder({ "q.toml": judgeToml('judge = "openai/m"') }));
  const state = await play(new SingleTurnEnv({ dataset: ONE_QUESTION, rubric }), scripted("42"));
  expect([state.reward, state.error?.name]).toEqual([null, "ScoringError"]);
});
