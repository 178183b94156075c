import { expect, test } from "vitest";
import { InspectEnv, PythonGymEnv } from "../index.ts";
import { optionsOf, unusedOptions } from "./inspect-options.ts";

test("an argument is ours or the task's, and one that the env_type does not heed is named", () => {
  const options = optionsOf({ env_type: "single_turn", max_turns: 3, include_bash: true, include_submit: null, n: 1 });
  expect(options.taskArgs).toEqual({ n: 1 });
  expect(unusedOptions(options).map((note) => note.split(" ")[0])).toEqual(["include_bash", "max_turns"]);
});

test("the bridged environments refuse what they cannot use", () => {
  expect(() => new InspectEnv("t.py", { env_type: "multi" })).toThrow("envType");
  expect(() => new InspectEnv("t.py", { scoring_mode: "custom" })).toThrow("go together");
  expect(() => new InspectEnv("t.py").configure({ system_prompt: "x" })).toThrow('unknown option "system_prompt"');
  expect(() => new PythonGymEnv({ game: "g", env_kwargs: {} })).toThrow('Did you mean "kwargs"?');
});
