/** The keys of a recipe's `config` that go into config.json, and have no part in training. */
import { unusedSettings } from "../../common/unused-settings.ts";
import { architectureOf } from "../architectures/index.ts";
import { bert, isEncoder } from "../encoders/bert.ts";

/** What is there for other readers of the file, and would not be mistaken for a setting of the model. */
const FOR_OTHERS = /^(architectures|(torch_)?dtype|\w+_token_id|transformers_version)$/;

/** Found by watching which keys the architecture reads, so that it holds for each one, and for those to come. */
export function unusedInModelConfig(config: Record<string, unknown>): string[] {
  const read = new Set<string | symbol>();
  const watched = new Proxy(config, {
    get(target, key) {
      read.add(key);
      return Reflect.get(target, key);
    },
  });
  (isEncoder(config) ? bert : architectureOf)(watched, "The recipe's config");
  const unread = Object.keys(config).filter((key) => !read.has(key) && !FOR_OTHERS.test(key));
  return unusedSettings([
    [unread.map((key) => `config.${key}`), true, "on training, and is only written to config.json"],
  ]);
}
