/** Finding the answer in what a model wrote, and rewarding its form. */
import { assistantMessages, type Message } from "../../common/chat/messages.ts";
import { InputError } from "../../common/errors.ts";
import { alsoCalled, checkClassOptions, type OptionTypes, option, required } from "../../common/formats/options.ts";

export interface ParserOptions {
  /** Applied to the answer. */
  extract?: (text: string) => string | undefined;
}

/** Takes the model's last message as its answer. Extend it, and override `parse` and `formatScore`. */
export class Parser {
  static readonly optionTypes: OptionTypes = { extract: alsoCalled(option.function, "extract_fn") };

  protected readonly extract: NonNullable<ParserOptions["extract"]>;

  constructor(options: ParserOptions = {}) {
    checkClassOptions(new.target, options);
    this.extract = options.extract ?? ((text) => text);
  }

  /** The answer in one message. */
  parse(text: string): string | undefined {
    return this.extract(text);
  }

  parseAnswer(completion: string | readonly Message[]): string | undefined {
    const text = typeof completion === "string" ? completion : assistantMessages(completion).at(-1)?.content;
    return text === undefined ? undefined : this.parse(text);
  }

  /** A reward function: the mean `formatScore` of the model's messages. */
  readonly formatReward = ({ completion }: { completion: readonly Message[] }): number => {
    const replies = assistantMessages(completion);
    return replies.reduce((sum, { content }) => sum + this.formatScore(content) / replies.length, 0);
  };

  /** From 0 to 1. */
  protected formatScore(_text: string): number {
    return 1;
  }
}

/** For replies that start with <think>…</think>. One whose thinking never ends has the answer "". */
export class ThinkParser extends Parser {
  static readonly optionTypes: OptionTypes = Parser.optionTypes;

  parse(text: string): string | undefined {
    const parts = text.split("</think>");
    return this.extract(parts.length > 1 ? parts[parts.length - 1].trim() : "");
  }

  protected formatScore(text: string): number {
    const [thought, answer, ...more] = text.split("</think>");
    return Number(
      thought.trimStart().startsWith("<think>") &&
        thought.split("<think>").length === 2 &&
        !!answer &&
        !answer.includes("<think>") &&
        more.length === 0,
    );
  }
}

export interface XMLParserOptions extends ParserOptions {
  /** Tags, in the order that they should come. A list is one field: its name, and then its aliases. */
  fields: readonly (string | readonly string[])[];
  /** The default is "answer". */
  answerField?: string;
}

export class XMLParser extends Parser {
  static readonly optionTypes: OptionTypes = {
    ...Parser.optionTypes,
    fields: required(option.list),
    answerField: option.text,
  };

  private readonly fields: readonly (readonly string[])[];
  private readonly answerField: string;

  constructor(options: XMLParserOptions) {
    super(options);
    const { fields, answerField = "answer" } = options;
    this.fields = fields.map((field) => [field].flat());
    const tags = this.fields.flat();
    if (this.fields.some(({ length }) => length === 0) || tags.length === 0 || new Set(tags).size < tags.length)
      throw new InputError("XMLParser needs fields, each with tags of its own.");
    if (options.answerField && !tags.includes(answerField))
      throw new InputError(`The answerField "${answerField}" is none of the XMLParser's fields: ${tags.join(", ")}.`);
    this.answerField = answerField;
  }

  /** The text of each field's last element, under its name and under each alias. */
  parseFields(text: string): Record<string, string | undefined> {
    const elementOf = (tag: string): { end: number; inner: string }[] => {
      const end = text.lastIndexOf(`</${tag}>`);
      const start = end < 0 ? -1 : text.lastIndexOf(`<${tag}>`, end);
      return start < 0 ? [] : [{ end, inner: text.slice(start + tag.length + 2, end).trim() }];
    };
    const entries = this.fields.flatMap((tags) => {
      const [last] = tags.flatMap(elementOf).sort((a, b) => b.end - a.end);
      return tags.map((tag) => [tag, last?.inner]);
    });
    return Object.fromEntries(entries);
  }

  parse(text: string): string | undefined {
    const answer = this.parseFields(text)[this.answerField];
    return answer === undefined ? undefined : this.extract(answer);
  }

  /** From the latest message that has one. */
  parseAnswer(completion: string | readonly Message[]): string | undefined {
    if (typeof completion === "string") return this.parse(completion);
    return assistantMessages(completion)
      .map(({ content }) => this.parse(content))
      .findLast((answer) => answer !== undefined);
  }

  /** A reply in this form, for a prompt or a few-shot example. Fields that are left out hold "...". */
  format(values: Readonly<Record<string, string>> = {}): string {
    const textFor = (tags: readonly string[]): string =>
      tags.map((tag) => values[tag]).find((value) => value !== undefined) ?? "...";
    return this.fields.map((tags) => `<${tags[0]}>\n${textFor(tags)}\n</${tags[0]}>`).join("\n");
  }

  /** As in verifiers: 0.2 for any reply, 0.4 for the share of fields, and 0.2 each for the right start and end. */
  protected formatScore(text: string): number {
    const { fields } = this;
    const isParsed = Object.values(this.parseFields(text)).some((value) => value !== undefined);
    const named = fields.filter((tags) => tags.some((tag) => text.includes(`<${tag}>`) || text.includes(`</${tag}>`)));
    const starts = fields[0].some((tag) => text.trimStart().startsWith(`<${tag}>`));
    const ends = fields[fields.length - 1].some((tag) => text.trimEnd().endsWith(`</${tag}>`));
    return 0.2 * (1 + Number(starts) + Number(ends)) + (isParsed ? (0.4 * named.length) / fields.length : 0);
  }
}
