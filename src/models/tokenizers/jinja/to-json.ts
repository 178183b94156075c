import { compare } from "./operators.ts";
import { asInteger, asText, isNot, isTrue, itemsOf, plain, repr, type Value } from "./values.ts";

/** Python's `json.dumps`, with the parameters and defaults of transformers' filter `tojson`. */
export function toJson(
  root: Value,
  ensureAscii?: Value,
  indent: Value = null,
  separators: Value = null,
  sortKeys?: Value,
): string {
  const step = indent === null ? "" : typeof indent === "string" ? indent : " ".repeat(Math.max(0, asInteger(indent)));
  const [comma, colon] = separators === null ? [indent === null ? ", " : ",", ": "] : itemsOf(separators).map(asText);
  const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;

  /** `margin` starts a line at this depth. */
  function dump(given: Value, margin: string): string {
    const value = plain(given);
    const enclose = ([open, close]: string, parts: string[]): string =>
      parts.length === 0 ? open + close : open + margin + step + parts.join(comma + margin + step) + margin + close;
    if (typeof value === "string")
      return isTrue(ensureAscii) ? JSON.stringify(value).replace(/[^ -~]/g, escaped) : JSON.stringify(value);
    if (value === null || typeof value === "boolean") return String(value);
    if (typeof value === "bigint" || typeof value === "number") return repr(value);
    if (Array.isArray(value))
      return enclose(
        "[]",
        value.map((item) => dump(item, margin + step)),
      );
    if (!(value instanceof Map)) throw isNot("fit for JSON", value);
    const keys = isTrue(sortKeys) ? [...value.keys()].sort(compare) : [...value.keys()];
    const name = (key: Value): string => dump(typeof key === "string" ? key : dump(key, ""), "");
    return enclose(
      "{}",
      keys.map((key) => name(key) + colon + dump(value.get(key), margin + step)),
    );
  }
  return dump(root, indent === null ? "" : "\n");
}
