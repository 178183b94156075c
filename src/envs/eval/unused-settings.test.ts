import { expect, test } from "vitest";
import { chatReply } from "../../../test/support/agents.ts";
import { bench } from "../../../test/support/cli.ts";
import { tempFile, tempFolder } from "../../../test/support/files.ts";
import { jsonServer } from "../../../test/support/json-server.ts";
import { type EvalSettings, readSuite } from "./settings.ts";
import { unusedInEval } from "./unused-settings.ts";

test.each<[EvalSettings, string]>([
  [{ hf_hub_dataset_name: "d" }, "--hf-hub-dataset-name has no effect without --save-to-hf-hub"],
  [{ state_columns: ["a"] }, "--state-columns"],
  [{ api_client_type: "local", api_base_url: "u" }, "--api-base-url has no effect on a local model"],
  [{ api_client_type: "local", sampling_args: { top_k: 1, top_p: 1 } }, '"top_k"'],
  [{ sampling_args: { stream: true } }, '"stream"'],
  [{ sampling_args: { n: 4 } }, "--rollouts-per-example"],
  [{ temperature: 0, sampling_args: { temperature: 1 } }, "beside --temperature"],
  [{ max_tokens: 1, sampling_args: { max_completion_tokens: 1 } }, "beside --max-tokens"],
  [{ resume: "run", output_dir: "out" }, "--output-dir"],
  [{ save_results: false, resume: true }, "--save-results"],
  [{ env_id: "gym:a", env_dir_path: "." }, "--env-dir-path"],
  [{ env_id: "a", env_dir_path: "no-such-folder" }, "no folder"],
  [{ model: "a", endpoint_id: "b" }, "beside endpoint_id"],
  [{ max_concurrent: 1, max_concurrent_generation: 1, max_concurrent_scoring: 1 }, "--max-concurrent has"],
])("%j gets one warning", (settings, warning) => {
  expect(unusedInEval(settings)).toEqual([expect.stringContaining(warning)]);
});

test("settings that all have an effect get none", () => {
  const settings = {
    state_columns: ["a"],
    save_to_hf_hub: true,
    hf_hub_dataset_name: "d",
    sampling_args: { top_k: 1, n: 1 },
  };
  expect(unusedInEval(settings)).toEqual([]);
});

test("the command warns of an argument that is never read, and of a column that never comes", async () => {
  const { url } = await jsonServer(() => chatReply("x"));
  const cwd = tempFolder({
    "e.ts": `import { SingleTurnEnv, Rubric } from "tokenbench/envs";
      export const loadEnvironment = (args) => new SingleTurnEnv({ dataset: [{ question: "q" }], rubric: new Rubric(() => args.late) });`,
  });
  const { stdout, stderr } = await bench(
    cwd,
    `eval e.ts -m m -b ${url} -a {"late":2,"laet":3} -s -C notes,masked -D d --json`,
  );
  expect([JSON.parse(stdout)[0].avg_reward, stderr.match(/^warning: .*/gm)]).toEqual([
    2,
    [
      expect.stringContaining("--hf-hub-dataset-name"),
      expect.stringContaining('"laet"'),
      expect.stringContaining('"notes"'),
    ],
  ]);
});

test.each([
  `[[eval]]\nenv_args.${"a.".repeat(100_000)}a = 1`,
  `[${"a.".repeat(100_000)}a]`,
  `a = ${"[".repeat(100_000)}`,
])("TOML that is nested too deeply (%#) is refused, with the limit", (text) => {
  expect(() => readSuite(tempFile("s.toml", text))).toThrow(/nested more than 32 levels/);
});
