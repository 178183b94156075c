/** Reads an expression, and gives the function that evaluates it. The readers stand from the loosest to the tightest. */
import { applyFilter, applyTest } from "./builtins.ts";
import { member, own, slice } from "./members.ts";
import { ARITHMETIC, COMPARISONS } from "./operators.ts";
import type { Tokens } from "./tokens.ts";
import { asDict, asKey, type Dict, isNot, isTrue, itemsOf, tuple, type Value } from "./values.ts";

export class Scope {
  constructor(
    private readonly outer?: Scope,
    readonly variables = new Map<Value, Value>(),
  ) {}

  get(name: string): Value {
    return this.variables.has(name) ? this.variables.get(name) : this.outer?.get(name);
  }
}

export type Expression = (scope: Scope) => Value;
type Arguments = (scope: Scope) => [Value[], Dict];

const CONSTANTS: Record<string, Value> = { true: true, True: true, false: false, False: false, none: null, None: null };
const NO_ARGUMENTS: Arguments = () => [[], new Map()];

/** Items between commas, up to and with `closing`. */
export function listOf<T>(tokens: Tokens, closing: string, item: () => T): T[] {
  const items: T[] = [];
  while (!tokens.skip(closing)) {
    items.push(item());
    if (!tokens.sees(closing)) tokens.expect(",");
  }
  return items;
}

/** One expression, or several with commas. */
export function tupleOf(tokens: Tokens, item = expression): Expression {
  const items = [item(tokens)];
  if (!tokens.sees(",")) return items[0];
  while (tokens.skip(",") && ![")", "%}", "}}"].some((end) => tokens.sees(end))) items.push(item(tokens));
  return (scope) => tuple(items.map((one) => one(scope)));
}

export function expression(tokens: Tokens): Expression {
  let result = disjunction(tokens);
  while (tokens.skip("if")) {
    const [value, condition] = [result, disjunction(tokens)];
    const otherwise = tokens.skip("else") ? expression(tokens) : undefined;
    result = (scope) => (isTrue(condition(scope)) ? value(scope) : otherwise?.(scope));
  }
  return result;
}

export function disjunction(tokens: Tokens, word = "or"): Expression {
  const left = word === "or" ? disjunction(tokens, "and") : negation(tokens);
  if (!tokens.skip(word)) return left;
  const right = disjunction(tokens, word);
  return (scope) => {
    const value = left(scope);
    return isTrue(value) === (word === "or") ? value : right(scope);
  };
}

function negation(tokens: Tokens): Expression {
  if (!tokens.skip("not")) return comparison(tokens);
  const operand = negation(tokens);
  return (scope) => !isTrue(operand(scope));
}

/** Passes the operator that comes next, if the table has it. */
function operatorOf<T>(tokens: Tokens, table: Record<string, T>): T | undefined {
  return Object.entries(table).find(([words]) => tokens.skip(...words.split(" ")))?.[1];
}

/** `a < b < c` is `a < b and b < c`. */
function comparison(tokens: Tokens): Expression {
  const first = arithmetic(tokens, 0);
  const links: [(a: Value, b: Value) => boolean, Expression][] = [];
  for (let holds = operatorOf(tokens, COMPARISONS); holds; holds = operatorOf(tokens, COMPARISONS))
    links.push([holds, arithmetic(tokens, 0)]);
  if (links.length === 0) return first;
  return (scope) => {
    let right = first(scope);
    return links.every(([holds, operand]) => {
      const left = right;
      right = operand(scope);
      return holds(left, right);
    });
  };
}

function arithmetic(tokens: Tokens, level: number): Expression {
  if (level === ARITHMETIC.length) return filtered(tokens, signed(tokens));
  let result = arithmetic(tokens, level + 1);
  for (;;) {
    const apply = operatorOf(tokens, ARITHMETIC[level]);
    if (!apply) return result;
    const [left, right] = [result, arithmetic(tokens, level + 1)];
    result = (scope) => apply(left(scope), right(scope));
  }
}

/** The filters and tests that follow an operand. */
export function filtered(tokens: Tokens, operand: Expression): Expression {
  if (tokens.skip("|")) return filtered(tokens, filter(tokens, operand));
  if (!tokens.skip("is")) return operand;
  const [isNegated, name] = [tokens.skip("not"), tokens.take("name")];
  const args = tokens.sees("(") ? argumentsOf(tokens) : bareArgument(tokens);
  return filtered(tokens, (scope) => applyTest(name, [operand(scope), ...args(scope)[0]]) !== isNegated);
}

export function filter(tokens: Tokens, operand: Expression): Expression {
  const [name, args] = [tokens.take("name"), tokens.sees("(") ? argumentsOf(tokens) : NO_ARGUMENTS];
  return (scope) => {
    const [value, [positional, keywords]] = [operand(scope), args(scope)];
    return applyFilter(name, [value, ...positional], keywords);
  };
}

/** As in `x is sameas true`. */
function bareArgument(tokens: Tokens): Arguments {
  const starts = tokens.peek().type !== "symbol" || tokens.sees("[") || tokens.sees("{");
  if (!starts || ["else", "or", "and"].some((word) => tokens.sees(word))) return NO_ARGUMENTS;
  const argument = postfix(tokens, primary(tokens));
  return (scope) => [[argument(scope)], new Map()];
}

function signed(tokens: Tokens): Expression {
  const apply = operatorOf(tokens, ARITHMETIC[0]);
  if (!apply) return postfix(tokens, primary(tokens));
  const operand = signed(tokens);
  return (scope) => apply(0n, operand(scope));
}

/** The dots, brackets and calls that follow an operand. */
function postfix(tokens: Tokens, operand: Expression): Expression {
  if (tokens.skip(".")) {
    const key = tokens.peek().type === "number" ? BigInt(tokens.take("number")) : tokens.take("name");
    return postfix(tokens, (scope) => member(operand(scope), key, true));
  }
  if (tokens.skip("[")) {
    const bound = (): Expression => (tokens.sees(":") || tokens.sees("]") ? () => null : expression(tokens));
    const parts = [bound()];
    while (parts.length < 3 && tokens.skip(":")) parts.push(bound());
    tokens.expect("]");
    if (parts.length === 1) return postfix(tokens, (scope) => member(operand(scope), parts[0](scope)));
    return postfix(tokens, (scope) => slice(operand(scope), [...parts.map((part) => part(scope)), null]));
  }
  return tokens.sees("(") ? postfix(tokens, call(tokens, operand)) : operand;
}

function call(tokens: Tokens, operand: Expression): Expression {
  const [name, args] = [tokens.peek(-1).text, argumentsOf(tokens)];
  return (scope) => {
    const callee = operand(scope);
    if (callee === undefined) throw new Error(`There is no function or method ${name}.`);
    if (typeof callee !== "function") throw isNot("a function", callee);
    return callee(...args(scope));
  };
}

export function argumentsOf(tokens: Tokens): Arguments {
  tokens.expect("(");
  const parts = listOf(tokens, ")", () => {
    const stars = ["*", "**"].find((symbol) => tokens.skip(symbol));
    const name = tokens.sees(tokens.peek().text, "=") ? tokens.take("name") : undefined;
    if (name) tokens.expect("=");
    return { stars, name, value: expression(tokens) };
  });
  return (scope) => {
    const [positional, keywords]: [Value[], Dict] = [[], new Map()];
    for (const { stars, name, value } of parts) {
      if (name) keywords.set(name, value(scope));
      else if (stars === "**") for (const pair of asDict(value(scope))) keywords.set(...pair);
      else positional.push(...(stars ? itemsOf(value(scope)) : [value(scope)]));
    }
    return [positional, keywords];
  };
}

function primary(tokens: Tokens): Expression {
  const { type } = tokens.peek();
  if (type === "name") {
    const name = tokens.take(type);
    const constant = own(CONSTANTS, name);
    return constant === undefined ? (scope) => scope.get(name) : () => constant;
  }
  if (type === "number") {
    const digits = tokens.take(type).replaceAll("_", "");
    const number = /^\d+$/.test(digits) ? BigInt(digits) : Number(digits);
    return () => number;
  }
  if (type === "string") {
    let text = "";
    while (tokens.peek().type === type) text += tokens.take(type);
    return () => text;
  }
  if (tokens.skip("[")) {
    const items = listOf(tokens, "]", () => expression(tokens));
    return (scope) => items.map((item) => item(scope));
  }
  if (tokens.skip("{")) {
    const pairs = listOf(tokens, "}", () => {
      const key = expression(tokens);
      tokens.expect(":");
      return [key, expression(tokens)];
    });
    return (scope) => new Map(pairs.map(([key, value]) => [asKey(key(scope)), value(scope)]));
  }
  if (tokens.skip("(", ")")) return () => tuple([]);
  if (!tokens.skip("(")) throw tokens.unexpected("a value");
  const inner = tupleOf(tokens);
  tokens.expect(")");
  return inner;
}
