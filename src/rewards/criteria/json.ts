import { builtIn, type CriterionOptions as Options } from "../criterion.ts";
import { equals } from "./equality.ts";

/** Python writes NaN and Infinity, which JSON lacks. NaN becomes a text that nobody expects. */
const PYTHON_NUMBERS: Record<string, string> = { NaN: '"\\u0000NaN"', Infinity: "1e999" };
const parse = (text: string): unknown =>
  JSON.parse(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|NaN|Infinity/g, (token) => PYTHON_NUMBERS[token] ?? token));

function child(parent: unknown, key: string): unknown {
  if (Array.isArray(parent)) return /^[-+]?\d+$/.test(key) ? parent.at(Number(key)) : undefined;
  return parent && typeof parent === "object" ? Object.getOwnPropertyDescriptor(parent, key)?.value : undefined;
}

const isFound = (found: unknown, expected: unknown): boolean => found !== undefined && equals(found, expected);

export function jsonKeyEquals(file: string, key: string, expected: unknown, options: Options = {}): void {
  builtIn(["json_key_equals", file], `${key} in ${file} is ${JSON.stringify(expected)}`, options, ({ read }) => {
    const data = parse(read(file));
    return !Array.isArray(data) && isFound(child(data, key), expected);
  });
}

/** `path` is keys and indices between dots, such as "items.-1.name". */
export function jsonPathEquals(file: string, path: string, expected: unknown, options: Options = {}): void {
  const [keys, description] = [path.split("."), `${path} in ${file} is ${JSON.stringify(expected)}`];
  builtIn(["json_path_equals", file], description, options, ({ read }) =>
    isFound(keys.reduce(child, parse(read(file))), expected),
  );
}
