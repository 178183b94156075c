/** Python's values as Jinja sees them. An int is a bigint, a float is a number, and Jinja's Undefined is undefined. */
export type Value =
  | undefined
  | null
  | boolean
  | bigint
  | number
  | string
  | Value[]
  | Dict
  | Callable
  | Generator<Value>
  | Markup
  | Namespace;
export type Dict = Map<Value, Value>;
export type Callable = (args: Value[], keywords: Dict) => Value;

export class Tuple extends Array<Value> {
  static readonly [Symbol.species] = Array;
}

/** What the filter `safe` gives. It is text, but that `+` escapes the HTML of its other side. */
export class Markup {
  constructor(readonly text: string) {}
}

/** The one value that a template may change. */
export class Namespace {
  constructor(readonly attributes: Dict) {}
}

export const tuple = (items: Iterable<Value>): Tuple => Tuple.from(items);
export const plain = (value: Value): Value => (value instanceof Markup ? value.text : value);
export const isNumber = (value: Value): value is boolean | bigint | number =>
  typeof value === "bigint" || typeof value === "number" || typeof value === "boolean";
export const isGenerator = (value: Value): value is Generator<Value> =>
  typeof value === "object" && !!value && "next" in value;

export function fromJson(data: unknown): Value {
  if (Array.isArray(data)) return data.map(fromJson);
  if (Number.isInteger(data)) return BigInt(data as number);
  if (typeof data !== "object" || data === null) return data as Value;
  const given = Object.entries(data).filter(([, value]) => value !== undefined);
  return new Map(given.map(([key, value]) => [key, fromJson(value)]));
}

/** The error for a value of the wrong type. */
export const isNot = (wanted: string, value: Value): Error =>
  new Error(`${repr(value).slice(0, 60)} is not ${wanted}.`);

export function asText(value: Value): string {
  const text = plain(value);
  if (typeof text !== "string") throw isNot("text", value);
  return text;
}

export function asInteger(value: Value): number {
  if (typeof value !== "bigint" && typeof value !== "boolean") throw isNot("a whole number", value);
  return Number(value);
}

export function asDict(value: Value): Dict {
  if (!(value instanceof Map)) throw isNot("a mapping", value);
  return value;
}

export function asKey(value: Value): Value {
  if (Array.isArray(value) || value instanceof Map) throw isNot("fit to be a key", value);
  return plain(value);
}

/** What a loop over the value meets. Text gives its code points. */
export function itemsOf(given: Value): Value[] {
  const value = plain(given);
  if (value === undefined) return [];
  if (value instanceof Map) return [...value.keys()];
  if (typeof value === "string" || Array.isArray(value) || isGenerator(value)) return [...value];
  throw isNot("iterable", value);
}

export function isTrue(given: Value): boolean {
  const value = plain(given);
  if (Array.isArray(value)) return value.length > 0;
  return value instanceof Map ? value.size > 0 : Boolean(value);
}

/** A function whose parameters may be given by position or by these names. */
export function named(names: string[], body: (...args: Value[]) => Value): Callable {
  return (args, keywords) => {
    const bound = [...args];
    if (args.length > names.length) throw new Error(`Too many arguments for (${names.join(", ")}).`);
    for (const [name, value] of keywords) {
      const at = names.indexOf(asText(name));
      if (at < args.length) throw new Error(`Unexpected argument ${repr(name)}.`);
      bound[at] = value;
    }
    return body(...bound);
  };
}

/** Python's `str`. */
export function str(given: Value): string {
  const value = plain(given);
  return typeof value === "string" ? value : value === undefined ? "" : repr(value);
}

/** Python's `repr`. */
export function repr(value: Value): string {
  if (value === undefined) return "Undefined";
  if (value === null) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number") return floatRepr(value);
  if (typeof value === "string") return textRepr(value);
  if (value instanceof Markup) return `Markup(${textRepr(value.text)})`;
  if (value instanceof Tuple) return `(${value.map(repr).join(", ")}${value.length === 1 ? "," : ""})`;
  if (Array.isArray(value)) return `[${(value as Value[]).map(repr).join(", ")}]`;
  if (value instanceof Map) return `{${[...value].map((pair) => pair.map(repr).join(": ")).join(", ")}}`;
  if (value instanceof Namespace) return `<Namespace ${repr(value.attributes)}>`;
  return isGenerator(value) ? "<generator>" : "<function>"; // Python prints their addresses.
}

function floatRepr(value: number): string {
  if (!Number.isFinite(value)) return String(value).replace("inity", "").toLowerCase();
  const size = Math.abs(value);
  if (size >= 1e16 || (size > 0 && size < 1e-4)) return value.toExponential().replace(/(?<=e[+-])\d$/, "0$&");
  return Number.isInteger(value) ? `${Object.is(value, -0) ? "-" : ""}${value}.0` : String(value);
}

const ESCAPES: Record<string, string> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t", " ": " " };

function textRepr(text: string): string {
  const quote = text.includes("'") && !text.includes('"') ? '"' : "'";
  const escaped = text.replace(/[\\\p{C}\p{Z}]/gu, (character) => {
    const hex = (character.codePointAt(0) as number).toString(16);
    const [letter, digits] = hex.length <= 2 ? ["x", 2] : hex.length <= 4 ? ["u", 4] : ["U", 8];
    return ESCAPES[character] ?? `\\${letter}${hex.padStart(digits, "0")}`;
  });
  return quote + escaped.replaceAll(quote, `\\${quote}`) + quote;
}
