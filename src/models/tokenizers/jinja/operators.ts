/** Python's comparisons and arithmetic. */
import {
  asInteger,
  asKey,
  asText,
  isNot,
  isNumber,
  itemsOf,
  Markup,
  plain,
  repr,
  str,
  Tuple,
  tuple,
  type Value,
} from "./values.ts";

export function equals(left: Value, right: Value): boolean {
  const [a, b] = [plain(left), plain(right)];
  if (isNumber(a) && isNumber(b)) return Number(a) === Number(b);
  if (Array.isArray(a) && Array.isArray(b))
    return a.constructor === b.constructor && a.length === b.length && a.every((item, i) => equals(item, b[i]));
  if (a instanceof Map && b instanceof Map)
    return a.size === b.size && [...a].every(([key, item]) => b.has(key) && equals(item, b.get(key)));
  return a === b;
}

/** Below 0 if `left` comes first. Texts are ordered by code point, as their UTF-8 is. */
export function compare(left: Value, right: Value): number {
  const [a, b] = [plain(left), plain(right)];
  if (isNumber(a) && isNumber(b)) return Number(a) - Number(b);
  if (typeof a === "string" && typeof b === "string") return Buffer.compare(Buffer.from(a), Buffer.from(b));
  if (!Array.isArray(a) || !Array.isArray(b)) throw isNot(`comparable with ${repr(b)}`, a);
  const at = a.findIndex((item, i) => i < b.length && !equals(item, b[i]));
  return at < 0 ? a.length - b.length : compare(a[at], b[at]);
}

function isIn(item: Value, given: Value): boolean {
  const container = plain(given);
  if (typeof container === "string") return container.includes(asText(item));
  if (container instanceof Map) return container.has(asKey(item));
  return itemsOf(container).some((member) => equals(member, item));
}

export const COMPARISONS: Record<string, (a: Value, b: Value) => boolean> = {
  "==": equals,
  "!=": (a, b) => !equals(a, b),
  "<": (a, b) => compare(a, b) < 0,
  "<=": (a, b) => compare(a, b) <= 0,
  ">": (a, b) => compare(a, b) > 0,
  ">=": (a, b) => compare(a, b) >= 0,
  in: isIn,
  "not in": (a, b) => !isIn(a, b),
};

type Operator = (a: Value, b: Value) => Value;

/** An operator on numbers, whose result is an int if both are and it is whole. */
function numeric(apply: (a: number, b: number) => number, keepsInts = true): Operator {
  return (a, b) => {
    if (!isNumber(a) || !isNumber(b)) throw isNot("a number", isNumber(a) ? b : a);
    const result = apply(Number(a), Number(b));
    if (!Number.isFinite(result)) throw new Error("Division by zero, or a number that is too large.");
    const isInt = keepsInts && typeof a !== "number" && typeof b !== "number" && Number.isInteger(result);
    return isInt ? BigInt(result) : result;
  };
}

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", "'": "&#39;", '"': "&#34;" };
export const escapeHtml = (value: Value): string =>
  value instanceof Markup ? value.text : asText(value).replace(/[&<>'"]/g, (character) => ENTITIES[character]);

const [sum, product, remainder] = [
  numeric((a, b) => a + b),
  numeric((a, b) => a * b),
  numeric((a, b) => a - b * Math.floor(a / b)),
];

export function add(a: Value, b: Value): Value {
  if (a instanceof Markup || b instanceof Markup) return new Markup(escapeHtml(a) + escapeHtml(b));
  if (typeof a === "string") return a + asText(b);
  if (!Array.isArray(a)) return sum(a, b);
  if (!Array.isArray(b) || a.constructor !== b.constructor) throw isNot("a list of the same type", b);
  return a instanceof Tuple ? tuple([...a, ...b]) : [...(a as Value[]), ...b];
}

function multiply(a: Value, b: Value): Value {
  if (isNumber(a)) return isNumber(b) ? product(a, b) : multiply(b, a);
  const count = Math.max(0, asInteger(b));
  return Array.isArray(a) ? Array<Value[]>(count).fill(a).flat() : asText(a).repeat(count);
}

/** Python's `text % values`, with the codes %s, %r and %d. */
export function interpolate(text: string, values: Value[]): string {
  const left = [...values];
  const filled = text.replace(/%(.?)/gs, (whole, code) => {
    if (code === "%") return "%";
    if (left.length === 0) throw new Error(`Too few values for ${repr(text)}.`);
    if (code === "d") return String(asInteger(left.shift()));
    if (code === "s" || code === "r") return (code === "s" ? str : repr)(left.shift());
    throw new Error(`The format ${whole} is not supported.`);
  });
  if (left.length > 0) throw new Error(`Too many values for ${repr(text)}.`);
  return filled;
}

/** From the loosest to the tightest. */
export const ARITHMETIC: Record<string, Operator>[] = [
  { "+": add, "-": numeric((a, b) => a - b) },
  { "~": (a, b) => str(a) + str(b) },
  {
    "*": multiply,
    "/": numeric((a, b) => a / b, false),
    "//": numeric((a, b) => Math.floor(a / b)),
    "%": (a, b) => (typeof a === "string" ? interpolate(a, b instanceof Tuple ? b : [b]) : remainder(a, b)),
  },
  { "**": numeric((a, b) => a ** b) },
];
