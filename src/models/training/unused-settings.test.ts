import { join } from "node:path";
import { expect, test } from "vitest";
import { readYamlFile } from "../../common/formats/yaml.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { unusedInModelConfig } from "./unused-settings.ts";

test.each(["tiny-lm", "tiny-qwen", "tiny-difficulty"])("%s uses its config, but no dropout or misspelt key", (name) => {
  const { config } = readYamlFile(join(PACKAGE_ROOT, `recipes/${name}.yaml`)) as { config: object };
  const added = { attention_dropout: 0.1, num_key_value_head: 2 };
  expect(unusedInModelConfig({ ...config, ...added })).toEqual(
    Object.keys(added).map((key) => expect.stringContaining(`config.${key} has no effect on training`)),
  );
});
