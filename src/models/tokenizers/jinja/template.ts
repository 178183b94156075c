/**
 * Jinja with Python's semantics, as transformers sets it up for chats. JavaScript's libraries differ from it on most
 * real templates: in white space, in printing lists and None, in the scope of a loop's variables, and more.
 */
import { GLOBALS } from "./builtins.ts";
import {
  argumentsOf,
  disjunction,
  type Expression,
  expression,
  filter,
  filtered,
  listOf,
  Scope,
  tupleOf,
} from "./expressions.ts";
import { own } from "./members.ts";
import { Tokens } from "./tokens.ts";
import { type Callable, type Dict, isNot, isTrue, itemsOf, Namespace, named, str, type Value } from "./values.ts";

/** Adds its text to `output`, and says if it leaves the loop's body. */
type Statement = (scope: Scope, output: string[]) => "break" | "continue" | undefined;
type Assignment = (scope: Scope, value: Value) => void;

export function compileTemplate(source: string): (variables: Dict) => string {
  const [template, globals] = [
    textOf(block(new Tokens(source))),
    new Scope(undefined, new Map(Object.entries(GLOBALS))),
  ];
  return (variables) => template(new Scope(globals, variables));
}

/** The statements up to the first tag with one of these names, which is left unread. */
function block(tokens: Tokens, ...ends: string[]): Statement {
  const statements: Statement[] = [];
  while (!ends.some((end) => tokens.sees("{%", end))) {
    if (tokens.peek().type !== "end") statements.push(statement(tokens));
    else if (ends.length > 0) throw tokens.unexpected(ends[ends.length - 1]);
    else break;
  }
  return (scope, output) => {
    for (const one of statements) {
      const jump = one(scope, output);
      if (jump) return jump;
    }
    return undefined;
  };
}

/** From the end of an opening tag to the end of its closing tag. */
function body(tokens: Tokens, end: string): Statement {
  tokens.expect("%}");
  const inner = block(tokens, end);
  tokens.expect("{%", end, "%}");
  return inner;
}

/** The text that the statements write. What they set stays inside. */
function textOf(statements: Statement): (scope: Scope) => string {
  return (scope) => {
    const output: string[] = [];
    statements(new Scope(scope), output);
    return output.join("");
  };
}

const printing =
  (value: Expression): Statement =>
  (scope, output) =>
    void output.push(str(value(scope)));
const assigning =
  (assign: Assignment, value: Expression): Statement =>
  (scope) =>
    void assign(scope, value(scope));

function statement(tokens: Tokens): Statement {
  if (tokens.skip("{{")) {
    const value = tupleOf(tokens);
    tokens.expect("}}");
    return printing(value);
  }
  if (tokens.skip("{%")) {
    const read = own(TAGS, tokens.peek().text);
    if (!read) throw tokens.unexpected(`one of the tags ${Object.keys(TAGS).join(", ")}`);
    tokens.take("name");
    return read(tokens);
  }
  const text = tokens.take("text");
  return printing(() => text);
}

const TAGS: Record<string, (tokens: Tokens) => Statement> = {
  if: branch,
  for: loop,
  break: (tokens) => jump(tokens, "break"),
  continue: (tokens) => jump(tokens, "continue"),
  set(tokens) {
    const assign = target(tokens);
    if (!tokens.skip("=")) return assigning(assign, filteredBody(tokens, "endset", filtered));
    const value = tupleOf(tokens);
    tokens.expect("%}");
    return assigning(assign, value);
  },
  filter: (tokens) => printing(filteredBody(tokens, "endfilter", (_, text) => filtered(tokens, filter(tokens, text)))),
  macro: (tokens) => assigning(target(tokens), macro(tokens, parameters(tokens), "endmacro")),
  call(tokens) {
    const taken = tokens.sees("(") ? parameters(tokens) : [];
    const [name, args, caller] = [tokens.take("name"), argumentsOf(tokens), macro(tokens, taken, "endcall")];
    return printing((scope) => {
      const [callee, [positional, keywords]] = [scope.get(name), args(scope)];
      if (typeof callee !== "function") throw isNot("a macro", callee);
      return callee(positional, keywords.set("caller", caller(scope)));
    });
  },
  generation: (tokens) => printing(textOf(body(tokens, "endgeneration"))), // transformers' mark of the assistant's text.
};

function jump(tokens: Tokens, kind: "break" | "continue"): Statement {
  tokens.expect("%}");
  return () => kind;
}

/** A block whose opening tag may have filters for its text. */
function filteredBody(tokens: Tokens, end: string, filters: typeof filtered): Expression {
  const result = filters(tokens, (scope) => text(scope));
  const text = textOf(body(tokens, end));
  return result;
}

/** What follows the body of an `if` or a `for`. */
function otherwise(tokens: Tokens, end: string): Statement | undefined {
  if (tokens.skip("{%", "else")) return body(tokens, end);
  tokens.expect("{%", end, "%}");
  return undefined;
}

function branch(tokens: Tokens): Statement {
  const condition = expression(tokens);
  tokens.expect("%}");
  const then = block(tokens, "elif", "else", "endif");
  const rest = tokens.skip("{%", "elif") ? branch(tokens) : otherwise(tokens, "endif");
  return (scope, output) => (isTrue(condition(scope)) ? then : rest)?.(scope, output);
}

function loop(tokens: Tokens): Statement {
  const assign = target(tokens);
  tokens.expect("in");
  const [source, condition] = [tupleOf(tokens, disjunction), tokens.skip("if") ? expression(tokens) : undefined];
  tokens.expect("%}");
  const [each, ifNone] = [block(tokens, "else", "endfor"), otherwise(tokens, "endfor")];
  return (scope, output) => {
    const scopeOf = (item: Value): Scope => {
      const inner = new Scope(scope);
      assign(inner, item);
      return inner;
    };
    const items = itemsOf(source(scope)).filter((item) => !condition || isTrue(condition(scopeOf(item))));
    let hasRun = false; // Jinja counts only a pass that reaches the body's end.
    for (const [i, item] of items.entries()) {
      const inner = scopeOf(item);
      inner.variables.set("loop", loopVariable(items, i));
      const jumped = each(inner, output);
      if (jumped === "break") break;
      hasRun ||= !jumped;
    }
    return hasRun ? undefined : ifNone?.(new Scope(scope), output);
  };
}

function loopVariable(items: Value[], i: number): Namespace {
  const [index0, length] = [BigInt(i), BigInt(items.length)];
  const attributes: Record<string, Value> = {
    index0,
    index: index0 + 1n,
    revindex0: length - index0 - 1n,
    revindex: length - index0,
    length,
    first: i === 0,
    last: i === items.length - 1,
    previtem: items[i - 1],
    nextitem: items[i + 1],
    cycle: (choices: Value[]) => choices[i % choices.length],
  };
  return new Namespace(new Map(Object.entries(attributes)));
}

/** A name, a namespace's attribute, or several to unpack into. */
function target(tokens: Tokens): Assignment {
  const parts = [singleTarget(tokens)];
  while (tokens.skip(",")) parts.push(singleTarget(tokens));
  if (parts.length === 1) return parts[0];
  return (scope, value) => {
    const items = itemsOf(value);
    if (items.length !== parts.length) throw isNot(`${parts.length} values`, value);
    for (const [i, assign] of parts.entries()) assign(scope, items[i]);
  };
}

function singleTarget(tokens: Tokens): Assignment {
  if (tokens.skip("(")) {
    const inner = target(tokens);
    tokens.expect(")");
    return inner;
  }
  const name = tokens.take("name");
  if (!tokens.skip(".")) return (scope, value) => scope.variables.set(name, value);
  const attribute = tokens.take("name");
  return (scope, value) => {
    const namespace = scope.get(name);
    if (!(namespace instanceof Namespace)) throw isNot("a namespace", namespace);
    namespace.attributes.set(attribute, value);
  };
}

interface Parameter {
  name: string;
  byDefault?: Expression;
}

function parameters(tokens: Tokens): Parameter[] {
  tokens.expect("(");
  return listOf(tokens, ")", () => ({
    name: tokens.take("name"),
    byDefault: tokens.skip("=") ? expression(tokens) : undefined,
  }));
}

/** A macro sees the variables of the place where it is defined. */
function macro(tokens: Tokens, taken: Parameter[], end: string): (scope: Scope) => Callable {
  const [text, names] = [textOf(body(tokens, end)), taken.map(({ name }) => name)];
  return (scope) => (args, given) => {
    const [inner, keywords] = [new Scope(scope), new Map(given)];
    if (keywords.delete("caller")) inner.variables.set("caller", given.get("caller"));
    return named(names, (...values) => {
      for (const [i, { name, byDefault }] of taken.entries())
        inner.variables.set(name, i < args.length || keywords.has(name) ? values[i] : byDefault?.(inner));
      return text(inner);
    })(args, keywords);
  };
}
