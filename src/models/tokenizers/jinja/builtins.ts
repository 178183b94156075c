/** Jinja's tests, filters and global functions, as far as chat templates use them. */
import { member, own } from "./members.ts";
import { add, COMPARISONS, compare, escapeHtml, interpolate } from "./operators.ts";
import { capitalize, replace, SPACE, splitLines, strip } from "./text.ts";
import { toJson } from "./to-json.ts";
import {
  asDict,
  asInteger,
  asKey,
  asText,
  type Callable,
  type Dict,
  isGenerator,
  isNot,
  isNumber,
  isTrue,
  itemsOf,
  Markup,
  Namespace,
  named,
  plain,
  repr,
  str,
  tuple,
  type Value,
} from "./values.ts";

const isSequence = (value: Value): boolean =>
  value === undefined || typeof value === "string" || Array.isArray(value) || value instanceof Map;

const TESTS: Record<string, (value: Value, other: Value) => boolean> = {
  ...COMPARISONS,
  eq: COMPARISONS["=="],
  equalto: COMPARISONS["=="],
  ne: COMPARISONS["!="],
  lt: COMPARISONS["<"],
  le: COMPARISONS["<="],
  gt: COMPARISONS[">"],
  ge: COMPARISONS[">="],
  sameas: (value, other) => value === other,
  defined: (value) => value !== undefined,
  undefined: (value) => value === undefined,
  none: (value) => value === null,
  true: (value) => value === true,
  false: (value) => value === false,
  boolean: (value) => typeof value === "boolean",
  integer: (value) => typeof value === "bigint",
  float: (value) => typeof value === "number",
  number: isNumber,
  string: (value) => typeof value === "string",
  mapping: (value) => value instanceof Map,
  sequence: isSequence,
  iterable: (value) => isSequence(value) || isGenerator(value),
  callable: (value) => value === undefined || typeof value === "function",
  odd: (value) => asInteger(value) % 2 !== 0,
  even: (value) => asInteger(value) % 2 === 0,
  divisibleby: (value, divisor) => asInteger(value) % asInteger(divisor) === 0,
};

export function applyTest(name: Value, [value, other]: Value[]): boolean {
  const test = own(TESTS, name);
  if (!test) throw new Error(`The test ${repr(name)} is not supported.`);
  return test(plain(value), other);
}

/** `args` starts with the value before the bar. */
export function applyFilter(name: Value, args: Value[], keywords: Dict): Value {
  const filter = own(FILTERS, name);
  if (!filter) throw new Error(`The filter ${repr(name)} is not supported.`);
  return filter(args, keywords);
}

/** Follows a path such as "function.name" or "calls.0". */
function at(item: Value, path: Value = null): Value {
  if (typeof path !== "string") return path === null ? item : member(item, path);
  return path.split(".").reduce((value, key) => member(value, /^\d+$/.test(key) ? BigInt(key) : key), item);
}

function sortKey(item: Value, caseSensitive: Value, path: Value): Value {
  const key = plain(at(item, path));
  return typeof key === "string" && !isTrue(caseSensitive) ? key.toLowerCase() : key;
}

function sort(items: Value, reverse: Value, caseSensitive: Value, path: Value): Value[] {
  const key = (item: Value): Value => [sortKey(item, caseSensitive, path)];
  return itemsOf(items).sort((a, b) => (isTrue(reverse) ? -1 : 1) * compare(key(a), key(b)));
}

/** Like the other generators here, it takes None for no items, and its result counts as true even if it is empty. */
function selecting(wanted: boolean, hasPath: boolean): Callable {
  return function* ([items, ...args]) {
    const [path, test, ...rest] = hasPath ? args : [null, ...args];
    for (const item of isTrue(items) ? itemsOf(items) : []) {
      const value = at(item, path);
      if ((test === undefined ? isTrue(value) : applyTest(test, [value, ...rest])) === wanted) yield item;
    }
  };
}

function* map([items, filter, ...args]: Value[], keywords: Dict): Generator<Value> {
  for (const item of isTrue(items) ? itemsOf(items) : []) {
    const value = filter ? applyFilter(filter, [item, ...args], keywords) : at(item, keywords.get("attribute"));
    yield value === undefined ? (keywords.get("default") ?? undefined) : value;
  }
}

function* unique(items: Value, caseSensitive: Value, path: Value): Generator<Value> {
  const seen = new Set<Value>();
  for (const item of itemsOf(items)) {
    const key = asKey(sortKey(item, caseSensitive, path));
    if (!seen.has(key)) yield item;
    seen.add(key);
  }
}

function* lazily(items: () => Value[]): Generator<Value> {
  yield* items();
}

function indent(text: Value, width: Value = 4n, first?: Value, blank?: Value): string {
  const margin = typeof width === "string" ? width : " ".repeat(Math.max(0, asInteger(width)));
  const moves = (line: string, i: number): boolean => (i === 0 ? isTrue(first) : line !== "" || isTrue(blank));
  return splitLines(`${asText(text)}\n`)
    .map((line, i) => (moves(line, i) ? margin + line : line))
    .join("\n");
}

function toNumber(given: Value): number | undefined {
  const value = plain(given);
  if (value === undefined) throw isNot("a number", value);
  if (typeof value !== "string") return isNumber(value) ? Number(value) : undefined;
  const text = strip(value, "both").replace(/(?<=\d)_(?=\d)/g, "");
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

const WORD = new RegExp(`(?:(?!${SPACE})[^-({[<])+`, "gu");

const length = named(["value"], (value) => {
  if (isGenerator(value)) throw isNot("a list", value);
  return BigInt(itemsOf(value).length);
});
const byDefault: Callable = (args, keywords) => {
  const fallback = args.length > 1 ? args[1] : keywords.has("default_value") ? keywords.get("default_value") : "";
  const replacesFalse = isTrue(args[2] ?? keywords.get("boolean"));
  return args[0] === undefined || (replacesFalse && !isTrue(args[0])) ? fallback : args[0];
};
const escaped = named(["s"], (value) => new Markup(escapeHtml(value instanceof Markup ? value : str(value))));

const FILTERS: Record<string, Callable> = {
  default: byDefault,
  d: byDefault,
  tojson: named(["x", "ensure_ascii", "indent", "separators", "sort_keys"], toJson),

  string: named(["s"], (value) => (value instanceof Markup ? value : str(value))),
  safe: named(["s"], (value) => new Markup(str(value))),
  escape: escaped,
  e: escaped,
  trim: named(["s", "chars"], (value, characters) => strip(str(value), "both", characters)),
  lower: named(["s"], (value) => str(value).toLowerCase()),
  upper: named(["s"], (value) => str(value).toUpperCase()),
  capitalize: named(["s"], (value) => capitalize(str(value))),
  title: named(["s"], (value) => str(value).replace(WORD, capitalize)),
  replace: named(["s", "old", "new", "count"], (value, old, fresh, count) =>
    replace(str(value), str(old), str(fresh), count ?? -1n),
  ),
  indent: named(["s", "width", "first", "blank"], indent),
  format: ([text, ...values]) => interpolate(str(text), values),

  float: named(["value", "default"], (value, fallback = 0) => toNumber(value) ?? fallback),
  int: named(["value", "default"], (value, fallback = 0n) => {
    const number = toNumber(value);
    return number === undefined ? fallback : BigInt(Math.trunc(number));
  }),
  abs: named(["x"], (value) => (typeof value === "number" ? Math.abs(value) : BigInt(Math.abs(asInteger(value))))),

  length,
  count: length,
  list: named(["value"], itemsOf),
  first: named(["seq"], (items) => (isGenerator(items) ? items.next().value : itemsOf(items)[0])),
  last: named(["seq"], (items) => itemsOf(items).at(-1)),
  reverse: named(["value"], (items) =>
    typeof items === "string" ? [...items].reverse().join("") : lazily(() => itemsOf(items).reverse()),
  ),
  join: named(["value", "d", "attribute"], (items, separator, path) =>
    itemsOf(items)
      .map((item) => str(at(item, path)))
      .join(str(separator)),
  ),
  sum: named(["iterable", "attribute", "start"], (items, path, start = 0n) =>
    itemsOf(items).reduce((total, item) => add(total, at(item, path)), start),
  ),
  sort: named(["value", "reverse", "case_sensitive", "attribute"], sort),
  min: named(["value", "case_sensitive", "attribute"], (items, cased, path) => sort(items, false, cased, path)[0]),
  max: named(["value", "case_sensitive", "attribute"], (items, cased, path) => sort(items, true, cased, path)[0]),
  unique: named(["value", "case_sensitive", "attribute"], unique),
  map,
  select: selecting(true, false),
  reject: selecting(false, false),
  selectattr: selecting(true, true),
  rejectattr: selecting(false, true),

  items: named(["value"], (dict) => lazily(() => (dict === undefined ? [] : [...asDict(dict)].map(tuple)))),
  dictsort: named(["value", "case_sensitive", "by", "reverse"], (dict, cased, by, reverse) =>
    sort([...asDict(dict)].map(tuple), reverse, cased, by === "value" ? 1n : 0n),
  ),
};

function dict([from = []]: Value[], keywords: Dict): Dict {
  const pairs = from instanceof Map ? [...from] : itemsOf(from).map(itemsOf);
  return new Map([...pairs.map(([key, value]): [Value, Value] => [asKey(key), value]), ...keywords]);
}

/** The limit of Jinja's sandbox. */
const MAX_RANGE = 100_000;

function range(args: Value[]): Value[] {
  const [start, stop, step = 1] = (args.length === 1 ? [0n, ...args] : args).map(asInteger);
  const length = Math.ceil((stop - start) / step);
  if (step === 0 || length > MAX_RANGE) throw new Error(`A range may have at most ${MAX_RANGE} items.`);
  return Array.from({ length }, (_, i) => BigInt(start + i * step));
}

export const GLOBALS: Record<string, Callable> = {
  range,
  dict,
  namespace: (args, keywords) => new Namespace(dict(args, keywords)),
};
