import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { pythonWith } from "../../scripts/python-env.ts";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { calls, chatReply } from "../support/agents.ts";
import { bench, start } from "../support/cli.ts";
import { filesBelow, tempFolder } from "../support/files.ts";
import { jsonServer } from "../support/json-server.ts";
import { BETTER, SMALL_ARGS, SMALL_TASK } from "../support/research-agents.ts";

const OUR_COPY = { TOKENBENCH_BIN: join(PACKAGE_ROOT, "bin/bench.js") };

async function succeed(command: string, args: string[], cwd: string, env = {}) {
  const { status, stdout, stderr } = await start(command, args, cwd, env).finished;
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

/** The traces of verifiers' own command, which uploads nothing and talks only to our server. */
async function vfEval(name: string, url: string, flags: string, cwd: string, env: object) {
  const fixed = `${name} -m m --client.base-url ${url} --client.api-key-var NO_KEY --no-push --no-rich -o traces`;
  await succeed(join(await pythonWith("verifiers04"), "../vf-eval"), `${fixed} ${flags}`.split(" "), cwd, env);
  const lines = readFileSync(join(cwd, filesBelow(cwd, "traces.jsonl")[0]), "utf8")
    .trim()
    .split("\n");
  return lines.flatMap((line) => JSON.parse(line).traces);
}

test("verifiers scores a rollout of optimizer-research, from a package that pip has installed", async () => {
  const [python, project, elsewhere] = [await pythonWith("verifiers04"), tempFolder(SMALL_TASK), tempFolder()];
  await bench(project, [
    "export",
    "optimizer-research",
    "-a",
    JSON.stringify(SMALL_ARGS),
    "--include",
    "configs",
    "-o",
    "out",
  ]);
  await succeed(
    python,
    ["-m", "pip", "install", "--quiet", "--no-deps", "--target", "site", join(project, "out")],
    elsewhere,
  );
  const { url } = await jsonServer(({ body }) =>
    chatReply(calls([body.messages.length > 1 ? "submit" : "run_trial", { source: BETTER }])),
  );
  const env = { PYTHONPATH: join(elsewhere, "site"), XDG_CACHE_HOME: join(elsewhere, "cache") };
  const [trace] = await vfEval("tokenbench-optimizer-research", url, "-n 1", elsewhere, env);
  expect(trace.rewards.reward.score).toBeGreaterThan(0.1);
  expect(trace.metrics).toMatchObject({ trials: 1, num_turns: 2, gain: trace.rewards.reward.score });

  const check = `import sys, tomllib, verifiers.v1.utils.loaders as loaders
[source] = tomllib.load(open(sys.argv[1], "rb"))["orchestrator"]["train"]["source"]
print(loaders.resolve_env_config(source["env"]).taskset.split)`;
  expect(await succeed(python, ["-c", check, join(project, "out/rl.toml")], elsewhere, env)).toBe("train\n");
});

const COUNTING = `import { MultiTurnEnv, Rubric } from "tokenbench/envs";
console.log("noise");
const rubric = new Rubric({ rewards: { turns: ({ state, answer }) => state.trajectory.length + Number(answer) } });
export const loadEnvironment = ({ turns = 9 }) => new MultiTurnEnv({ rubric, maxTurns: turns, systemPrompt: "Count.",
  dataset: [{ question: "A", answer: 10 }, { question: "B", answer: 20 }], respond: () => "More." });`;

async function exportCounting() {
  const cwd = tempFolder({ "environments/counting/environment.ts": COUNTING, "environments/counting/.env": "KEY=1" });
  await bench(cwd, ["export", "counting", "-a", '{"turns": 3}']);
  expect(filesBelow(cwd, ".env")).toHaveLength(1);
  return {
    cwd,
    env: { ...OUR_COPY, PYTHONPATH: join(cwd, "tokenbench-counting") },
    ...(await jsonServer(() => chatReply("One."))),
  };
}

test("a user's environment is exported, and one of verifiers' limits still leaves a score", async () => {
  const { cwd, env, url } = await exportCounting();
  const traces = await vfEval("tokenbench-counting", url, "-r 2 --env.agent.max-turns 2", cwd, env);
  expect(traces.map(({ rewards }) => rewards.reward.score).sort()).toEqual([12, 12, 22, 22]);
  expect(await bench(cwd, "export counting")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("not empty"),
  });
});

test("verifiers 0.3 loads the same package", async () => {
  const { cwd, env, url, requests } = await exportCounting();
  const script = `import asyncio, json, verifiers as vf
client = vf.ClientConfig(api_base_url="${url}", api_key_var="NO_KEY")
outputs = asyncio.run(vf.load_environment("tokenbench-counting").evaluate(client, "m"))["outputs"]
print(json.dumps([[one["reward"], one["metrics"]["num_turns"], len(one["completion"])] for one in outputs]))`;
  const printed = await succeed(await pythonWith("verifiers03"), ["-c", script], cwd, { ...env, NO_KEY: "EMPTY" });
  expect(JSON.parse(printed).sort()).toEqual([
    [13, 3, 5],
    [23, 3, 5],
  ]);
  expect(requests[0].body.messages[0]).toMatchObject({ role: "system", content: "Count." });
});

test("SWARM's settings and a scenario make a package and a training config that verifiers reads", async () => {
  const cwd = tempFolder({ "s.yaml": "agents: [{ count: 4 }]\npayoff: { h: 3 }" });
  const args = { scenario_path: "s.yaml", environment_name: "my-swarm", environment_version: "1.2.3", num_gpus: 4 };
  const { stderr } = await bench(cwd, ["export", "swarm", "-a", JSON.stringify(args), "-p", "absent"]);
  expect(stderr).toContain("--env-dir-path has no effect");
  const check = `import json, tomllib, verifiers.v1.utils.loaders as loaders
[config, project] = [tomllib.load(open(f"my-swarm/{name}.toml", "rb")) for name in ("rl", "pyproject")]
taskset = loaders.resolve_env_config(config["orchestrator"]["train"]["source"][0]["env"]).taskset
print(json.dumps([taskset.env_args, project["project"]["version"]]))`;
  const printed = await succeed(await pythonWith("verifiers04"), ["-c", check], cwd, {
    PYTHONPATH: join(cwd, "my-swarm"),
  });
  expect(JSON.parse(printed)).toEqual([{ population_size: 4, payoff_config: { h: 3 } }, "1.2.3"]);
});

test("an export holds the files that Inspect's arguments name, and tells of what it ignores", async () => {
  const cwd = tempFolder({ "t.py": "", "r.py": "", "data/.hidden": "", "e.ts": COUNTING });
  const args = JSON.stringify({ custom_reward_fn: `${join(cwd, "r.py")}:f` });
  const { stderr } = await bench(cwd, ["export", "inspect:t.py", "-a", args, "--include", "data", "-o", "out"]);
  expect(stderr).toContain("unless --include names each: data/.hidden");
  const files = join(cwd, "out/tokenbench_inspect_t/files");
  expect(filesBelow(files, ".py")).toEqual(["r.py", "t.py"]);
  expect(JSON.parse(readFileSync(join(files, "export.json"), "utf8")).env_args).toEqual({ custom_reward_fn: "r.py:f" });
  const refused = await bench(cwd, ["export", "e.ts", "-a", '{"turn": 1}', "-o", "t.py"]);
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringMatching(/not read "turn".*t.py is not empty/s) });
});

test("with the npm that comes with Node 20 and 22, an export builds nothing, and leaves out the shipped results", async () => {
  const cwd = tempFolder();
  await succeed("npm", ["install", "--no-audit", "--prefix", cwd, "npm@10.8.2"], cwd);
  const PATH = `${join(cwd, "node_modules/.bin")}:${process.env.PATH}`;
  const builtAt = () => statSync(join(PACKAGE_ROOT, "dist"), { throwIfNoEntry: false })?.mtimeMs;
  const before = builtAt(); // `npx bench` builds a clone as it links it.
  expect(await bench(cwd, "export calculator -o out", { PATH })).toMatchObject({ status: 0 });
  expect(builtAt()).toBe(before);
  const packed = await succeed("tar", ["-tf", "out/tokenbench_calculator/tokenbench.tgz"], cwd);
  expect(packed).toContain("package/bin/from-source.js");
  expect(packed).not.toMatch(/^package\/results\/|\.test\.ts$/m);
});
