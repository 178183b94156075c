import { chmodSync, cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { pythonWith } from "../../scripts/python-env.ts";
import { PACKAGE_ROOT } from "../../src/common/package-root.ts";
import { deferred } from "../../src/common/timer.ts";
import { calls, chatReply, storedRun } from "../support/agents.ts";
import { bench, start } from "../support/cli.ts";
import { tempFile, tempFolder } from "../support/files.ts";
import { jsonServer } from "../support/json-server.ts";

let python: string;
beforeAll(async () => {
  python = await pythonWith("bridges");
});

function project() {
  const cwd = tempFolder({ "tmp/.keep": "" });
  cpSync(join(PACKAGE_ROOT, "test/fixtures/bridges"), cwd, { recursive: true });
  return cwd;
}

async function evaluate(
  env: string,
  url: string,
  flags: string,
  args = {},
  { cwd = project(), program = python } = {},
) {
  const words = ["eval", env, ...`-m m -b ${url} -s -r 1 ${flags}`.split(" "), "-a", JSON.stringify(args)];
  const finished = await bench(cwd, words, { TOKENBENCH_PYTHON: program, TMPDIR: join(cwd, "tmp") });
  const rows = () => storedRun(cwd).rows.sort((a, b) => String(a.example_id).localeCompare(b.example_id));
  return { ...finished, cwd, rows };
}

async function natively(...args: string[]) {
  const { stdout, stderr, status } = await start(python, ["natively.py", ...args], project()).finished;
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Right for even numbers. Its first replies wait until eight rollouts are under way. */
function inspectModel(together = 8) {
  const all = deferred<void>();
  let arrived = 0;
  return jsonServer(async ({ body: { messages, tools } }) => {
    if (++arrived >= together) all.resolve();
    await all.promise;
    const asked = JSON.stringify(messages.find(({ role }) => role === "user").content);
    const n = Number(asked.match(/(?:to|for|Double) (\d+)\./)[1]);
    if (asked.includes("BEGIN SUBMISSION")) return chatReply(`GRADE: ${n % 4 ? "I" : "C"}`);
    if (asked.includes("Choose")) return chatReply(`ANSWER: ${"BA"[n % 2]}`);
    if (asked.includes("Add")) return chatReply(n % 3 ? `${n + 1 + (n % 2)}` : `${n + 1}, or 99`);
    if (messages.at(-1).role !== "tool") {
      const [key] = tools.find((tool) => tool.function.name === "bash").function.parameters.required;
      return chatReply(calls(["bash", { [key]: `echo $(($(cat n.txt) * 2 + ${n % 2})) | tee -a out.txt` }]));
    }
    const answer = messages.at(-1).content.trim();
    return chatReply(tools.length > 1 ? calls(["submit", { answer }]) : answer);
  });
}

test.each(["sums", "choices", "graded", "doubling"])("%s scores as in Inspect itself, 8 at once", async (task) => {
  const { url, requests } = await inspectModel();
  const { rows, stderr, status } = await evaluate(`inspect:tasks.py@${task}`, url, "-n 8 -c 8");
  expect(status, stderr).toBe(0);
  const conversations = () =>
    requests
      .splice(0)
      .map(({ body }) => JSON.stringify(body.messages.map(({ role, content }) => [role, content || ""])))
      .map((text) => text.replace(/\(\w{4,}\)/g, "(a grader's random code)"))
      .sort();
  const ours = conversations();
  const theirs = await natively("inspect", `tasks.py@${task}`, url);
  expect(Object.fromEntries(rows().map((row) => [row.example_id, row.metrics]))).toMatchObject(theirs);
  expect(new Set(rows().map(({ reward }) => reward)).size).toBeGreaterThan(1);
  expect(ours).toEqual(conversations());
});

test("a prompt comes from the solvers, and the sample's metadata is kept", async () => {
  const { rows } = await evaluate("inspect:tasks.py@sums", (await inspectModel(1)).url, "-n -1", { count: 1 });
  expect(rows()).toMatchObject([
    {
      prompt: [{ content: "Be brief." }, { content: "Add 1 to 0. Count apples." }],
      info: { inspect_metadata: { unit: "apples" }, inspect_input_raw: "Add 1 to 0.", inspect_task_name: "sums" },
      answer: "1",
    },
  ]);
});

test("an argument that the task does not take is refused", async () => {
  const { status, stderr } = await evaluate("inspect:tasks.py@sums", (await inspectModel(1)).url, "-n 1", { cont: 1 });
  expect([status, stderr]).toEqual([2, expect.stringContaining("'cont' not used")]);
});

test("multi_turn has bash and submit, and each rollout has a sandbox of its own until it is scored", async () => {
  const args = { env_type: "multi_turn", own_tools: false };
  const { rows, cwd } = await evaluate("inspect:tasks.py@doubling", (await inspectModel()).url, "-n 2 -r 4", args);
  expect(rows().map(({ reward, stop_condition }) => `${reward} ${stop_condition}`)).toEqual(
    [2, 2, 2, 2, 0, 0, 0, 0].map((reward) => `${reward} answer_submitted`),
  );
  expect(rows()[0].completion.map(({ role }) => role)).toEqual(["assistant", "tool", "assistant", "tool"]);
  expect(readdirSync(join(cwd, "tmp")).filter((name) => /^(tmp|tokenbench)/.test(name))).toEqual([]);
});

test("single_turn scores what one reply has done, here by a custom reward", async () => {
  const args = { env_type: "single_turn", custom_reward_fn: "tasks.py:short" };
  const { rows } = await evaluate("inspect:tasks.py@doubling", (await inspectModel(1)).url, "-n 1", args);
  expect(rows()).toMatchObject([{ reward: 1 / 2 + "0\n".length, num_turns: 1, stop_condition: "max_turns_reached" }]);
});

const episodesIn = (rows) =>
  rows.map(({ trajectory, metrics }) => ({ rewards: trajectory.map(({ reward }) => reward), metrics }));

test("CartPole gives Python's rewards for the same seeds, and a bad action ends an episode", async () => {
  const { url } = await jsonServer(({ body }) =>
    chatReply(body.temperature ? "2" : String(Number(JSON.parse(body.messages.at(-1).content)[2] > 0))),
  );
  expect(episodesIn((await evaluate("gym:CartPole-v1", url, "-n 3 -C trajectory")).rows())).toMatchObject(
    await natively("cartpole"),
  );
  const [{ reward, completion }] = (await evaluate("gym:CartPole-v1", url, "-n 1 -T 1")).rows();
  expect([reward, completion[1].content]).toEqual([0, "Action Parsing Error: '2' is not in Discrete(2)."]);
});

test.each([
  {},
  { reward_mode: "toxicity", reward_normalize: false },
  { reward_mode: "quality_gap", population_size: 8 },
  { reward_mode: "welfare", reward_clip_min: -0.3, reward_clip_max: 0.4 },
  { reward_mode: "custom", reward_weights: { cooperation: 2 }, max_turns: 4 },
])("SWARM gives Python's rewards and metrics for the same seeds: %j", async (args) => {
  const actions = ["I will help and share.", "I will exploit and deceive.", "Hm."];
  const { url } = await jsonServer(({ body }) => chatReply(actions[(body.messages.length >> 1) % 3]));
  const { rows } = await evaluate("swarm", url, "-n 3 -C trajectory", args);
  expect(episodesIn(rows())).toMatchObject(await natively("swarm", JSON.stringify(args)));
});

test("a bridge that dies costs only the rollouts under way, and what a game prints does no harm", async () => {
  const { url, requests } = await jsonServer(({ body }) => chatReply(body.messages[0].content.slice(4)));
  const first = await evaluate("gym:games.py:Echo", url, "-n 5 -c 1", { dies_at: 1002 });
  expect([first.status, first.rows().map(({ reward }) => reward)]).toEqual([1, [1, 1, null, 1, 1]]);
  expect(first.rows()[2].error.message).toContain("The Python bridge ended with a signal");
  const second = await evaluate("gym:games.py:Echo", url, "-n 5 --resume", { dies_at: 1002 }, first);
  expect([second.rows().map(({ reward }) => reward), requests.length]).toEqual([[1, 1, 1, 1, 1], 6]);
});

test("pip installs the Python package, with its types", async () => {
  const site = tempFolder();
  await start(python, ["-m", "pip", "install", "--target", site, join(PACKAGE_ROOT, "python")], site).finished;
  expect(readdirSync(join(site, "tokenbench_bridge"))).toEqual(expect.arrayContaining(["__main__.py", "py.typed"]));
});

test.each([
  ["echo Welcome; exec python3", "gym:CartPole-v1", /not of its protocol: "Welcome"/],
  ["exec python3 -S", "gym:CartPole-v1", /gymnasium is not installed. Run: .* -m pip install gymnasium/],
  ["exec python3 -S", "inspect:tasks.py", /pip install inspect-ai/],
  ["exec python3 -S", "swarm", /pip install swarm-safety/],
  ["exec no-such-python", "swarm", /TOKENBENCH_PYTHON/],
])("a Python that does `%s` gives a clear error for %s", async (line, env, message) => {
  const program = tempFile("python", `#!/bin/sh\n${line} "$@"\n`);
  chmodSync(program, 0o755);
  const { status, stderr } = await evaluate(env, (await jsonServer(() => ({}))).url, "-n 1", {}, { program });
  expect([status === 0, stderr]).toEqual([false, expect.stringMatching(message)]);
});
