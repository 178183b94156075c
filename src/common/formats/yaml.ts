import { isScalar, parseDocument, type Scalar, visit } from "yaml";
import { InputError, messageOf } from "../errors.ts";
import { readTextFile } from "../files/text-file.ts";
import { warnOnce } from "../warn.ts";
import { checkNesting, MAX_DEPTH, nestingError } from "./nesting.ts";
import { pastingHint } from "./pasted.ts";

const MAX_YAML_BYTES = 1e6;

/** The part of a text without quotes that YAML takes for a tag or a comment, as in `!important` and `rule #1`. */
function lostFrom({ type, tag, comment }: Scalar): string | undefined {
  if (type !== "PLAIN") return undefined;
  return tag?.startsWith("!") ? tag : /^[^\s#]/.test(comment ?? "") ? `#${comment}` : undefined;
}

/** The values of `textKeys` stay as they were typed, so that `target: 007` is text and not the number 7. */
export function parseYaml(text: string, source: string, textKeys: readonly string[] = []): unknown {
  const nested = nestingError(source);
  if (new RegExp(`([[{]\\s*){${MAX_DEPTH + 1}}`).test(text)) throw nested;
  let value: unknown;
  try {
    const document = parseDocument(text, { merge: true });
    if (document.errors.length > 0) throw document.errors[0];
    visit(document, {
      Pair(_, { key, value }) {
        if (!isScalar(key) || !isScalar(value) || !textKeys.includes(String(key.value))) return;
        if (["number", "boolean"].includes(typeof value.value)) value.value = value.source;
        const lost = lostFrom(value);
        if (lost)
          warnOnce([`${source}: YAML leaves "${lost}" out of ${key.value}. To keep it, put the text in quotes.`]);
      },
    });
    value = document.toJS();
  } catch (error) {
    const cause = messageOf(error).split("\n")[0].replace(/:$/, ".");
    throw new InputError(`${source} is not valid YAML: ${cause}${pastingHint(text)}`);
  }
  return checkNesting(value, source);
}

export function readYamlFile(path: string, textKeys?: readonly string[]): unknown {
  return parseYaml(readTextFile(path, MAX_YAML_BYTES), path, textKeys);
}
