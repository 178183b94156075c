/** Python's methods of `str`. */
import { asInteger, asText, type Callable, type Dict, itemsOf, named, repr, str, Tuple, type Value } from "./values.ts";

/** Python's white space, for a regular expression. JavaScript's \s has U+FEFF, and lacks U+001C to U+001F and U+0085. */
export const SPACE = "[\\p{White_Space}\\x1c-\\x1f]";
const IS_SPACE = new RegExp(SPACE, "u");
// biome-ignore lint/suspicious/noControlCharactersInRegex: Python ends a line at these.
const LINE_BREAK = /\r\n|[\n-\r\x1c-\x1e\x85\u2028\u2029]/u;

export function strip(text: string, ends: "start" | "end" | "both", characters?: Value): string {
  const listed = characters === undefined || characters === null ? undefined : new Set(asText(characters));
  const goes = (character: string): boolean => listed?.has(character) ?? IS_SPACE.test(character);
  const all = listed ? [...text] : text; // No white space takes two code units.
  let [from, to] = [0, all.length];
  while (ends !== "end" && from < to && goes(all[from])) from++;
  while (ends !== "start" && from < to && goes(all[to - 1])) to--;
  return typeof all === "string" ? all.slice(from, to) : all.slice(from, to).join("");
}

function split(text: string, separator: Value = null, limit: Value = -1n): string[] {
  if (separator === "") throw new Error("The separator is empty.");
  const [parts, most] = [[] as string[], asInteger(limit)];
  const pattern = new RegExp(`${SPACE}+`, "u");
  let rest = separator === null ? strip(text, "start") : text;
  while (parts.length !== most) {
    const found = separator === null ? pattern.exec(rest)?.[0] : asText(separator);
    const at = found === undefined ? -1 : rest.indexOf(found);
    if (found === undefined || at < 0) break;
    parts.push(rest.slice(0, at));
    rest = rest.slice(at + found.length);
  }
  return separator === null && rest === "" ? parts : [...parts, rest];
}

const reversed = (text: string): string => [...text].reverse().join("");

function rsplit(text: string, separator: Value = null, limit?: Value): string[] {
  return split(reversed(text), separator && reversed(asText(separator)), limit)
    .map(reversed)
    .reverse();
}

export function replace(text: string, old: Value, fresh: Value, limit: Value = -1n): string {
  if (old !== "") return split(text, asText(old), limit).join(asText(fresh));
  const most = asInteger(limit);
  return [...text, ""].map((character, i) => (most < 0 || i < most ? asText(fresh) : "") + character).join("");
}

export function splitLines(text: string): string[] {
  const lines = text.split(LINE_BREAK);
  return lines.at(-1) === "" ? lines.slice(0, -1) : lines;
}

export function capitalize(text: string): string {
  const [first = ""] = text;
  return first.toUpperCase() + text.toLowerCase().slice(first.toLowerCase().length);
}

/** `str.format`, with the fields {}, {0} and {name}. */
function format(text: string, args: Value[], keywords: Dict): string {
  let next = 0;
  return text.replace(/\{\{|\}\}|\{([^{}]*)\}/g, (whole, field?: string) => {
    if (field === undefined) return whole[0];
    const at = field === "" ? next++ : Number(field);
    if (at < args.length) return str(args[at]);
    if (!keywords.has(field)) throw new Error(`Cannot fill ${whole} in ${repr(text)}.`);
    return str(keywords.get(field));
  });
}

const choices = (value: Value): string[] => (value instanceof Tuple ? value : [value]).map(asText);
/** From a position in code units to one in code points. */
const position = (text: string, at: number): bigint => BigInt(at < 0 ? -1 : [...text.slice(0, at)].length);
const matches =
  (pattern: RegExp) =>
  (text: string): Callable =>
    named([], () => pattern.test(text));

export const TEXT_METHODS: Record<string, (text: string) => Callable> = {
  strip: (text) => named(["chars"], (characters) => strip(text, "both", characters)),
  lstrip: (text) => named(["chars"], (characters) => strip(text, "start", characters)),
  rstrip: (text) => named(["chars"], (characters) => strip(text, "end", characters)),
  split: (text) => named(["sep", "maxsplit"], (separator, limit) => split(text, separator, limit)),
  rsplit: (text) => named(["sep", "maxsplit"], (separator, limit) => rsplit(text, separator, limit)),
  splitlines: (text) => named([], () => splitLines(text)),
  replace: (text) => named(["old", "new", "count"], (old, fresh, limit) => replace(text, old, fresh, limit)),
  startswith: (text) => named(["prefix"], (prefix) => choices(prefix).some((one) => text.startsWith(one))),
  endswith: (text) => named(["suffix"], (suffix) => choices(suffix).some((one) => text.endsWith(one))),
  removeprefix: (text) =>
    named(["prefix"], (it) => (text.startsWith(asText(it)) ? text.slice(asText(it).length) : text)),
  removesuffix: (text) =>
    named(["suffix"], (it) => (text.endsWith(asText(it)) ? text.slice(0, text.length - asText(it).length) : text)),
  find: (text) => named(["sub"], (part) => position(text, text.indexOf(asText(part)))),
  rfind: (text) => named(["sub"], (part) => position(text, text.lastIndexOf(asText(part)))),
  count: (text) => named(["sub"], (part) => BigInt(split(text, asText(part)).length - 1)),
  join: (text) => named(["iterable"], (items) => itemsOf(items).map(asText).join(text)),
  format: (text) => (args, keywords) => format(text, args, keywords),
  lower: (text) => named([], () => text.toLowerCase()),
  upper: (text) => named([], () => text.toUpperCase()),
  capitalize: (text) => named([], () => capitalize(text)),
  title: (text) => named([], () => text.replace(/\p{Cased}+/gu, capitalize)),
  isspace: matches(new RegExp(`^${SPACE}+$`, "u")),
  isalpha: matches(/^\p{L}+$/u),
  isalnum: matches(/^[\p{L}\p{N}]+$/u),
  isdigit: matches(/^\p{Nd}+$/u),
};
