import { chmodSync, cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { pythonWith } from "../../scripts/python-env.ts";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { PYTHON_SOURCE } from "../../src/common/python/connection.ts";
import { deferred } from "../../src/common/timer.ts";
import { InspectEnv, SwarmPopulation } from "../../src/envs/index.ts";
import { calls, chatReply, storedRun } from "../support/agents.ts";
import { bench, start } from "../support/cli.ts";
import { containersOf, imageName, MACHINE_CONF, makeImage, podman } from "../support/containers.ts";
import { tempFile, tempFolder } from "../support/files.ts";
import { jsonServer, refuse } from "../support/json-server.ts";

let python: string;
beforeAll(async () => {
  python = await pythonWith("bridges");
  process.env.TOKENBENCH_PYTHON = python;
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
  { cwd = project(), program = python, variables = {} } = {},
) {
  const words = ["eval", env, ...`-m m -b ${url} -s -r 1 ${flags}`.split(" "), "-a", JSON.stringify(args)];
  const finished = await bench(cwd, words, { TOKENBENCH_PYTHON: program, TMPDIR: join(cwd, "tmp"), ...variables });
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

test("a role can have a model of its own, whose failure leaves no score", async () => {
  const { url } = await jsonServer(({ body: { model, messages } }, response) => {
    if (model === "broken") return refuse(response, 400, "out of order");
    return chatReply(model === "asker" ? "Add 1 to 1." : String(messages[0].content.length - 9));
  });
  const variables = { SCRIPTED_BASE_URL: url, SCRIPTED_API_KEY: "EMPTY" };
  const rowWith = async (user: string) => {
    const args = { model_roles: { user: `openai-api/scripted/${user}` } };
    return (await evaluate("inspect:tasks.py@simulated", url, "-n 1", args, { variables })).rows()[0];
  };
  expect(await rowWith("asker")).toMatchObject({ prompt: [{ content: "Add 1 to 1." }], reward: 1, num_turns: 1 });
  expect(await rowWith("broken")).toMatchObject({
    reward: null,
    error: { message: expect.stringContaining("role user failed") },
  });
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

test("a custom reward gets all nine keys of info, as the results have them", async () => {
  const args = { custom_reward_fn: "tasks.py:keeps_info" };
  const { rows, cwd } = await evaluate("inspect:tasks.py@furnished", (await inspectModel(1)).url, "-n 1", args);
  const info = {
    ...{ inspect_sample_id: "only", inspect_input_raw: "Choose for 0.", inspect_target_raw: ["A", "B"] },
    ...{ inspect_choices: ["x", "y"], inspect_metadata: { k: 1 }, inspect_sandbox: { type: "local", config: null } },
    ...{ inspect_files: { "n.txt": "1" }, inspect_setup: "true", inspect_task_name: "furnished" },
  };
  expect([...JSON.parse(readFileSync(join(cwd, "info.json"), "utf8")), rows()[0].info]).toEqual([info, info, info]);
});

test("a task can be looked at without a run, and its options can be set afterwards", async () => {
  const env = new InspectEnv(`${join(project(), "tasks.py")}@sums`, { count: 2 });
  onTestFinished(() => env.close());
  env.configure({ task_args: { count: 3 }, sandbox_type: "local" });
  expect(await env.describe()).toEqual({
    name: "sums",
    samples: 3,
    sandboxType: "local",
    scorers: ["match", "includes"],
  });
});

test("Inspect's sandbox is a real container for each rollout, and none is left", async () => {
  const [cwd, image] = [project(), imageName("inspect")];
  await makeImage(image, { programs: { bash: "/bin/bash" }, changes: ["WORKDIR /tmp"] });
  onTestFinished(() => void podman("rmi", "--force", image));
  const service = {
    image,
    "x-local": true,
    command: "tail -f /dev/null",
    network_mode: "none",
    stop_grace_period: "0s",
  };
  writeFileSync(
    join(cwd, "compose.yaml"),
    JSON.stringify({ services: { default: service }, "x-podman": { in_pod: false } }),
  );
  const args = {
    ...{ env_type: "multi_turn", own_tools: false, custom_reward_fn: "tasks.py:sees_only_its_container" },
    ...{ sandbox_type: "podman", sandbox_config: "compose.yaml" },
  };
  const variables = {
    CONTAINERS_CONF: tempFile("containers.conf", MACHINE_CONF),
    PATH: `${dirname(python)}:${process.env.PATH}`,
  };
  const { url } = await inspectModel(1);
  const { rows, stderr } = await evaluate("inspect:tasks.py@doubling", url, "-n 2 -r 2", args, { cwd, variables });
  expect(
    rows().map(({ reward, stop_condition }) => `${reward} ${stop_condition}`),
    stderr,
  ).toEqual([1, 1, 0, 0].map((reward) => `${reward} answer_submitted`));
  expect(containersOf(image)).toEqual([]);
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

test("a scenario sets SWARM's population, turns and payoffs, and an episode keeps its events", async () => {
  const actions = ["I will help and share.", "I will exploit and deceive.", "Hm."];
  const { url } = await jsonServer(({ body }) => chatReply(actions[(body.messages.length >> 1) % 3]));
  const scenario =
    "agents: [{type: honest, count: 6}, {type: deceptive}]\nsimulation: {steps_per_epoch: 3}\npayoff: {s_plus: 5}";
  const args = { scenario_path: tempFile("scenario.yaml", scenario) };
  const { rows } = await evaluate("swarm", url, "-n 3 -C trajectory,events,episode_summary,rollout_steps", args);
  const same = { population_size: 7, max_turns: 3, payoff_config: { s_plus: 5 } };
  expect(episodesIn(rows())).toMatchObject(await natively("swarm", JSON.stringify(same)));
  expect(rows()[0]).toMatchObject({
    episode_summary: { num_steps: 3, total_reward: expect.closeTo(rows()[0].reward) },
    events: ["episode_started", ...Array(3).fill("step_completed"), "episode_completed"].map((event_type) => ({
      event_type,
    })),
    rollout_steps: actions.map((completion) => ({ completion })),
  });
  const [single] = (await evaluate("swarm", url, "-n 1", { ...args, rollout_strategy: "single_turn" })).rows();
  expect(single).toMatchObject({ num_turns: 1, reward: rows()[0].trajectory[0].reward });
});

test("a model in a population has SWARM's interactions, events and metrics, by one prompt or a batch", async () => {
  const replies = { Share: "I will help and share.", Take: "I will exploit and deceive.", Wait: "Hm." };
  const prompts = Object.keys(replies).map((prompt, step) => ({ prompt, step, agent_ids: ["me", "a", `b${step}`] }));
  const config = { proxy_sigmoid_k: 3, max_interactions: 4, max_events: 4, reward_weights: { cooperation: 2 } };
  const inPython = (some) => natively("population", ...[config, some, replies].map((given) => JSON.stringify(given)));
  const population = new SwarmPopulation({ config, model: (prompt) => replies[prompt] });
  onTestFinished(() => population.close());
  expect(await population.evaluatePrompt(prompts[0])).toMatchObject([{ counterparty: "a" }, { counterparty: "b0" }]);
  expect(await population.evaluateBatch(prompts.slice(1))).toHaveLength(4);
  const [whole, theirs] = [await population.rewardBreakdown(), await inPython(prompts)];
  const read = ["interactions", "events", "metrics", "reward"].map(async (name) => [name, await population[name]()]);
  expect(Object.fromEntries(await Promise.all(read))).toMatchObject(theirs);
  expect([whole.composite, await population.reward()]).toEqual([theirs.reward, 0]);
  await population.resetStats();
  population.setModel(() => Promise.reject(new Error("down")));
  await expect(population.evaluatePrompt("Share")).rejects.toThrow("down");
  expect(await population.reward()).toBe(theirs.reward);

  const { url } = await jsonServer(({ body }) => chatReply(replies[body.messages[0].content]));
  const file = tempFile("prompts.jsonl", prompts.map((one) => JSON.stringify(one)).join("\n"));
  const { rows } = await evaluate("swarm", url, "-n 3 -C interactions,events", { ...config, prompts: file });
  expect(rows()[1]).toMatchObject(await inPython([prompts[1]]));
});

test("a bridge that dies costs only the rollouts under way, and what a game prints does no harm", async () => {
  const { url, requests } = await jsonServer(({ body }) => chatReply(body.messages[0].content.slice(4)));
  const first = await evaluate("gym:games.py:Echo", url, "-n 5 -c 1", { dies_at: 1002 });
  expect([first.status, first.rows().map(({ reward }) => reward)]).toEqual([1, [1, 1, null, 1, 1]]);
  expect(first.rows()[2].error.message).toContain("The Python bridge ended with a signal");
  const second = await evaluate("gym:games.py:Echo", url, "-n 5 --resume", { dies_at: 1002 }, first);
  expect([second.rows().map(({ reward }) => reward), requests.length]).toEqual([[1, 1, 1, 1, 1], 6]);
});

test("a Python task is resumed after an edit to its dataset, and not after one to its scorer", async () => {
  const [cwd, { url }] = [project(), await inspectModel(1)];
  const resume = (old: string, text: string, flags: string) => {
    const path = join(cwd, "tasks.py");
    writeFileSync(path, readFileSync(path, "utf8").replace(old, text));
    return evaluate("inspect:tasks.py@sums", url, `--resume ${flags}`, {}, { cwd });
  };
  await resume("", "", "-n 1");
  const { status, rows } = await resume("in range(count)],", "in range(count)[::-1]],  # Last first.", "-n 2");
  expect([status, rows().length]).toEqual([0, 3]);
  expect(Object.keys(storedRun(cwd).metadata.score_dependencies)).toContain("the version of inspect_ai");
  expect(await resume("numeric=True", "numeric=False", "-n 3")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("the file tasks.py has changed."),
  });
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

test("a game that has ended is freed, though later games began while it lived", async () => {
  const script = `import gc, weakref
from tokenbench_bridge.swarm_game import make
game = make()
game.itself, seen = game, weakref.ref(game)
make()
del game
gc.collect()
print(seen() is None)`;
  const { stdout, stderr } = await start(python, ["-c", script], tempFolder(), { PYTHONPATH: PYTHON_SOURCE }).finished;
  expect(stdout, stderr).toBe("True\n");
});
