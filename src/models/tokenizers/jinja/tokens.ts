/** Cuts a template into tokens, with Jinja's `trim_blocks` and `lstrip_blocks` on. */
import { SPACE, strip } from "./text.ts";

export interface Token {
  /** A tag's delimiters are symbols. */
  type: "text" | "string" | "number" | "name" | "symbol" | "end";
  text: string;
  /** Its offset in the source. */
  at: number;
}

const sticky = (pattern: string): RegExp => new RegExp(pattern.replaceAll("\\s", SPACE), "suy");
const TEXT = sticky(String.raw`(.*?)(?:(\{[{%#])([-+]?)|$)`);
const BLOCK_END = String.raw`(?:\+%\}|-%\}\s*|%\}\n?)`;
const ENDS: Record<string, RegExp> = {
  "{{": sticky(String.raw`\s*(?:-\}\}\s*|\}\})`),
  "{%": sticky(String.raw`\s*${BLOCK_END}`),
  "{#": sticky(`.*?${BLOCK_END.replaceAll("%", "#")}`),
};
const RAW = sticky(String.raw`\s*raw\s*(?:-%\}\s*|%\})(.*?)\{%([-+]?)\s*endraw\s*${BLOCK_END}`);
const WORDS: [Token["type"], RegExp][] = [
  ["string", sticky(String.raw`\s*('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")`)],
  ["number", sticky(String.raw`\s*((?<!\.)\d[\d_]*(?:\.\d[\d_]*)?(?:[eE][-+]?\d+)?|\d+)`)],
  ["name", sticky(String.raw`\s*([_\p{ID_Start}]\p{ID_Continue}*)`)],
  ["symbol", sticky(String.raw`\s*(//|\*\*|[=!<>]=|[-+*/%~<>=.,:|()[\]{}])`)],
];

/** Reads the tokens of a template in order. */
export class Tokens {
  private readonly all: Token[] = [];
  private readonly source: string;
  private offset = 0;
  private index = 0;

  constructor(template: string) {
    this.source = template.replace(/\r\n?/g, "\n").replace(/\n$/, "");
    while (this.offset < this.source.length) {
      const at = this.offset;
      const [, text, opening, sign] = this.match(TEXT) as string[];
      this.addText(text, at, opening, sign);
      const raw = opening === "{%" && this.match(RAW);
      if (raw) this.addText(raw[1], raw.index, opening, raw[2]);
      else if (opening === "{#" && !this.match(ENDS[opening])) throw this.error("A comment has no end", at);
      else if (opening === "{%" || opening === "{{") this.addTag(opening);
    }
    this.all.push({ type: "end", text: "the end", at: this.offset });
  }

  peek(ahead = 0): Token {
    return this.all[Math.min(this.index + ahead, this.all.length - 1)];
  }

  /** Whether these names and symbols come next. */
  sees(...words: string[]): boolean {
    return words.every((word, i) => this.peek(i).text === word && ["name", "symbol"].includes(this.peek(i).type));
  }

  /** Passes these names and symbols, if they come next. */
  skip(...words: string[]): boolean {
    const isThere = this.sees(...words);
    if (isThere) this.index += words.length;
    return isThere;
  }

  expect(...words: string[]): void {
    for (const word of words) if (!this.skip(word)) throw this.unexpected(word);
  }

  take(type: Token["type"]): string {
    if (this.peek().type !== type) throw this.unexpected(`a ${type}`);
    return this.all[this.index++].text;
  }

  unexpected(wanted: string): Error {
    return this.error(`Expected ${wanted}, but found ${this.peek().text.slice(0, 20)}`, this.peek().at);
  }

  private error(message: string, at: number): Error {
    return new Error(`${message}, in line ${this.source.slice(0, at).split("\n").length}.`);
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.offset;
    const found = pattern.exec(this.source);
    if (found) this.offset = pattern.lastIndex;
    return found;
  }

  /** A minus takes all white space before its tag. A statement or a comment without a sign takes its indentation. */
  private addText(whole: string, at: number, opening: string | undefined, sign: string): void {
    const lastLine = whole.lastIndexOf("\n") + 1;
    const startsLine = lastLine > 0 || at === 0 || this.source[at - 1] === "\n";
    const isIndented = opening !== "{{" && sign === "" && startsLine && strip(whole.slice(lastLine), "end") === "";
    const text = sign === "-" ? strip(whole, "end") : isIndented ? whole.slice(0, lastLine) : whole;
    if (text !== "") this.all.push({ type: "text", text, at });
  }

  private addTag(opening: string): void {
    this.all.push({ type: "symbol", text: opening, at: this.offset });
    let braces = 0;
    while (braces > 0 || !this.match(ENDS[opening])) {
      const word = this.word();
      if (word.type === "symbol") braces += Number(word.text === "{") - Number(word.text === "}");
      this.all.push(word);
    }
    this.all.push({ type: "symbol", text: opening === "{{" ? "}}" : "%}", at: this.all[this.all.length - 1].at });
  }

  private word(): Token {
    for (const [type, pattern] of WORDS) {
      const text = this.match(pattern)?.[1];
      if (text) return { type, text: type === "string" ? unquote(text) : text, at: this.offset - text.length };
    }
    throw this.error("A tag is broken or has no end", this.offset);
  }
}

const ESCAPES: Record<string, string> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v", "\n": "" };

/** Python keeps the backslash of an escape that it does not know. */
function unquote(literal: string): string {
  return literal
    .slice(1, -1)
    .replace(/\\(x\p{AHex}{2}|u\p{AHex}{4}|U\p{AHex}{8}|[0-7]{1,3}|.)/gsu, (whole, code: string) => {
      if (/^[xuU]./.test(code)) return String.fromCodePoint(Number.parseInt(code.slice(1), 16));
      if (/^[0-7]/.test(code)) return String.fromCodePoint(Number.parseInt(code, 8));
      return ESCAPES[code] ?? (`\\'"`.includes(code) ? code : whole);
    });
}
