/** Patterns in Python's syntax, so that those written for Reward Kit mean the same here. */

const WORD = String.raw`\p{L}\p{N}_`;
const SAME_ANYWHERE: Record<string, string> = { "\\d": String.raw`\p{Nd}`, "\\D": String.raw`\P{Nd}` };
const IN_A_SET: Record<string, string> = { ...SAME_ANYWHERE, "\\w": WORD, "]": "\\]" };
const OUTSIDE: Record<string, string> = {
  ...SAME_ANYWHERE,
  "\\w": `[${WORD}]`,
  "\\W": `[^${WORD}]`,
  "\\b": `(?:(?<=[${WORD}])(?![${WORD}])|(?<![${WORD}])(?=[${WORD}]))`,
  "\\A": "(?<![^])",
  "\\Z": "(?![^])",
  "(?P<": "(?<",
  "{": "\\{",
  "}": "\\}",
  "]": "\\]",
};
const TOKEN = /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\{(?:\d+,?\d*|,\d+)\}|\(\?P<|\(\?P=\w+\)|[{}\]$]/gsu;

/** Python lets any sign be escaped. JavaScript's Unicode mode does not. */
const plainEscape = (token: string): string =>
  /^\\[^a-z\d]$/iu.test(token) ? `\\u{${token.codePointAt(1)?.toString(16)}}` : token;

export function toRegExp(pattern: string | RegExp): RegExp {
  if (pattern instanceof RegExp) return pattern;
  const [, flags = "", body] = pattern.match(/^(?:\(\?([ims]+)\))?(.*)$/s) as string[];
  const source = body.replace(TOKEN, (token) => {
    if (token === "$") return flags.includes("m") ? token : "(?=\\n?$)"; // It also matches before a last line end.
    if (token.startsWith("["))
      return `${token.slice(0, -1).replace(/\\.|\]/gsu, (inner) => IN_A_SET[inner] ?? plainEscape(inner))}]`;
    return OUTSIDE[token] ?? plainEscape(token.replace(/^\(\?P=(\w+)\)/, "\\k<$1>").replace(/^\{,/, "{0,"));
  });
  try {
    return new RegExp(source, `${flags}u`);
  } catch (error) {
    throw new Error(`The pattern ${pattern} cannot be read: ${String(error).split(": ").at(-1)}.`);
  }
}
