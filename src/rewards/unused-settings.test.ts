import { expect, onTestFinished, test, vi } from "vitest";
import { chatReply } from "../../test/support/agents.ts";
import { tempFile, tempFolder } from "../../test/support/files.ts";
import { judgeToml, useJudge } from "../../test/support/rewards.ts";
import { discover, run } from "./index.ts";
import { RewardFolder } from "./reward-folder.ts";

const ASK = 'name = "q"\ndescription = "Good?"\n';
const PLAIN = judgeToml("");

test.each([
  [{ "a.toml": judgeToml('files = ["x"]\nweight = 2', `${ASK}type = "likert"\npoints = 3`), "b.toml": PLAIN }, []],
  [
    { "a.toml": judgeToml('model = "m"\nisolated = true') },
    ["model has no effect, as the judge is a model", "isolated has"],
  ],
  [
    { "a.toml": judgeToml('judge = "codex"\nfiles = ["x"]\nversion = "1"') },
    ["files has no effect", "as you have installed"],
  ],
  [
    { "a.toml": judgeToml("", `${ASK}points = 3\noptional = true`) },
    ["q: points has no effect, as its type is binary", "q: optional"],
  ],
  [
    { "a.toml": judgeToml("", `${ASK}weight = 2\n[scoring]\naggregation = "all_pass"\nthreshold = 1`) },
    ["threshold has", "q: weight"],
  ],
  [{ "a.toml": judgeToml("weight = 2"), "sub/b.toml": PLAIN }, ["a: the judge's weight has no effect"]],
  [
    { "a.toml": PLAIN, "reward.toml": '[[reward]]\nname = "r"\naggregation = "any-pass"\nweights = { a = 2 }' },
    ["weights has"],
  ],
  [
    { "a.toml": PLAIN, "rewards.toml": '[[reward]]\nname = "r"', "task.toml": "x = 1" },
    ["rewards.toml: it is not read"],
  ],
])("a key that has no effect is named in a warning: %#", async (files, notes) => {
  const { warnings } = await RewardFolder.open(tempFolder(files));
  expect(warnings).toEqual(notes.map((note) => expect.stringContaining(note)));
});

test("so is an option that has none, and an unknown one is refused", async () => {
  await useJudge(() => chatReply('{"reasoning": "", "score": "yes"}'));
  const said = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => said.mockRestore());
  const [folder, workspace] = [tempFolder({ "a.toml": judgeToml('judge = "openai/m"') }), tempFolder()];
  await run(folder, { workspace, trajectory: tempFile("t.json", "{}"), maxConcurrentAgent: 1, maxConcurrentLlm: 1 });
  expect(said.mock.calls.flat()).toEqual([
    "warning: the limit on agent judges has no effect, as there are none.",
    expect.stringContaining("nothing reads the trajectory"),
  ]);
  await expect(run(folder, { max_concurrent_llm: 1 })).rejects.toThrow('Did you mean "maxConcurrentLlm"?');
  await expect(discover(folder, { workspace })).rejects.toThrow("takes only a folder");
});
