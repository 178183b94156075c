import { parse } from "smol-toml";
import { expect, test } from "vitest";
import { tempFile } from "../../../../test/support/files.ts";
import { trainingConfig } from "../export-files.ts";
import { resolveConfig, unusedKeys } from "./config.ts";
import { splitForExport } from "./training.ts";

const SCENARIO = `scenario_id: small
agents:
  - { type: honest, count: 3 }
  - { type: deceptive }
governance: { audit_enabled: true }
simulation: { n_epochs: 2, steps_per_epoch: 7 }
payoff: { s_plus: 3, h: 1 }
`;

test("a scenario gives defaults, however it was saved, and what cannot be used of it is named", () => {
  const scenario_path = tempFile("s.yaml", Buffer.from(`\uFEFF${SCENARIO.replaceAll("\n", "\r\n")}`, "utf16le"));
  expect(resolveConfig({ scenario_path, max_turns: 2, payoff_config: { h: 4 } })).toEqual({
    config: { population_size: 4, max_turns: 2, payoff_config: { s_plus: 3, h: 4 } },
    notes: [expect.stringContaining("no use for the types of its agents, simulation.n_epochs, governance.")],
  });
});

test("prompts come from a table, or from JSON Lines", () => {
  const read = (name: string, text: string) => resolveConfig({ prompts: tempFile(name, text) }).config.prompts;
  expect(read("p.csv", '\uFEFFid;Prompt\r\n1;"a;b"\r\n')).toEqual([{ prompt: "a;b" }]);
  expect(read("p.jsonl", '{"prompt": "a", "agent_ids": ["x"]}\n')).toEqual([{ prompt: "a", agent_ids: ["x"] }]);
  expect(() => read("p.jsonl", '{"prompt": "a", "agent_id": ["x"]}\n')).toThrow(/line 1.*Did you mean "agent_ids"/);
});

test.each([
  [{ populaton_size: 3 }, 'Did you mean "population_size"?'],
  [{ api_key: "hush" }, "Set PRIME_API_KEY."],
  [{ reward_clip_min: 6 }, "must be below reward_clip_max"],
  [{ scenario_path: "absent.yaml" }, "absent.yaml"],
])("%j is refused", (given, message) => expect(() => resolveConfig(given)).toThrow(message));

test("a key that has no effect is named", () => {
  const given = {
    gpu_type: "x",
    governance_config: {},
    max_interactions: 9,
    max_turns: 2,
    payoff_config: { thetta: 1 },
  };
  const named = (use) => unusedKeys(resolveConfig(given).config, use).map((note) => note.split(" ")[0]);
  expect(named("episodes")).toEqual(["gpu_type", "governance_config", "max_interactions", "payoff_config.thetta"]);
  expect(named("population")).toEqual([
    "gpu_type",
    "governance_config",
    "max_turns",
    "payoff_config",
    "payoff_config.thetta",
  ]);
});

test("a scenario and the keys for training make a config of prime-rl, in which text stays text", () => {
  const model_name = 'odd"\n[trainer]';
  const given = {
    scenario_path: tempFile("s.yaml", SCENARIO),
    model_name,
    gpu_type: "H100_80GB",
    num_gpus: 3,
    max_episodes: 100,
  };
  const { training, envArgs } = splitForExport(given);
  expect(envArgs).toEqual({ population_size: 4, max_turns: 7, payoff_config: { s_plus: 3, h: 1 }, max_episodes: 100 });
  expect(parse(trainingConfig({ name: "n", module: "n" }, training))).toMatchObject({
    ...{ max_steps: 13, gpu_type: "H100_80GB", model: { name: model_name }, trainer: {}, inference: {} },
    deployment: { num_train_gpus: 2, num_infer_gpus: 1 },
    orchestrator: { train: { source: [{ env: { taskset: { id: "<owner>/n", env_args: envArgs } } }] } },
  });
  const local = splitForExport({ training_mode: "local", gpu_type: "x" });
  expect([trainingConfig({ name: "n", module: "n" }, local.training), local.notes]).toEqual([
    expect.not.stringMatching(/gpu_type|owner/),
    ["gpu_type has no effect on local training."],
  ]);
});
