/** `a.b`, `a[b]` and `a[b:c]`. A template reaches only what these tables hold, and never a property of JavaScript's. */
import { TEXT_METHODS } from "./text.ts";
import {
  asInteger,
  asKey,
  type Callable,
  type Dict,
  isNot,
  itemsOf,
  Namespace,
  named,
  plain,
  repr,
  Tuple,
  tuple,
  type Value,
} from "./values.ts";

export const own = <T>(table: Record<string, T>, name: Value): T | undefined =>
  typeof name === "string" && Object.hasOwn(table, name) ? table[name] : undefined;

/** transformers' sandbox hides the methods that change a list or a mapping. */
const DICT_METHODS: Record<string, (dict: Dict) => Callable> = {
  get:
    (dict) =>
    ([key, ...rest]) =>
      dict.has(asKey(key)) ? dict.get(asKey(key)) : rest.length > 0 ? rest[0] : null,
  items: (dict) => named([], () => [...dict].map(tuple)),
  keys: (dict) => named([], () => [...dict.keys()]),
  values: (dict) => named([], () => [...dict.values()]),
  copy: (dict) => named([], () => new Map(dict)),
};

/** With a dot, a method hides the key of the same name. In brackets, the key hides the method. */
export function member(given: Value, givenKey: Value, dotted = false): Value {
  const [value, key] = [plain(given), plain(givenKey)];
  if (value === undefined) throw new Error(`Cannot read ${repr(key)} of an undefined value.`);
  if (value instanceof Namespace) return value.attributes.get(key);
  if (value instanceof Map) {
    const method = dotted || !value.has(key) ? own(DICT_METHODS, key) : undefined;
    return method ? method(value) : value.get(key);
  }
  if (typeof key === "bigint" && Array.isArray(value)) return value.at(Number(key));
  if (typeof value !== "string") return undefined;
  return typeof key === "bigint" ? [...value].at(Number(key)) : own(TEXT_METHODS, key)?.(value);
}

export function slice(given: Value, [start, stop, stride]: Value[]): Value {
  const value = plain(given);
  if (typeof value !== "string" && !Array.isArray(value)) throw isNot("a list or text", value);
  const [items, step] = [itemsOf(value), stride === null ? 1 : asInteger(stride)];
  if (step === 0) throw new Error("The step of a slice is 0.");
  const [low, high] = step > 0 ? [0, items.length] : [-1, items.length - 1];
  const clamp = (at: number): number => Math.min(high, Math.max(low, at < 0 ? at + items.length : at));
  const from = start === null ? (step > 0 ? low : high) : clamp(asInteger(start));
  const to = stop === null ? (step > 0 ? high : low) : clamp(asInteger(stop));
  const taken = Array.from({ length: Math.ceil((to - from) / step) }, (_, i) => items[from + i * step]);
  return typeof value === "string" ? taken.join("") : value instanceof Tuple ? tuple(taken) : taken;
}
