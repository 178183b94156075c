/**
 * Keeps a user's text from being read as control tokens. Such text is masked before it goes into a template, so that what
 * comes out tells the template's own `<|end|>` from the user's.
 */
import type { Tokenizer as Pipeline } from "@huggingface/tokenizers";
import { escapeRegExp } from "../../common/format.ts";
import { isRecord } from "../../common/formats/schema.ts";
import { buildPipeline } from "./tokenizer-pipeline.ts";

/** Letters and digits, which a template's filters leave as they are. */
const MASK = "TEXT6b0f3c9e51d84a27N";
const MASKS = new RegExp(`${MASK}(\\d+)N`, "g");
const maskOf = (id: number): string => `${MASK}${id}N`;

export class ControlTokens {
  private readonly ids: ReadonlyMap<string, number>;
  private readonly spellings: RegExp;
  private swapped: Pipeline | undefined;

  /** `named` are the texts of `bos_token` and its like, which count whether or not they are marked as special. */
  constructor(
    private readonly pipeline: Pipeline,
    private readonly definition: object,
    named: readonly string[],
  ) {
    const controls = this.added.filter(({ special, content }) => special || named.includes(content));
    this.ids = new Map(controls.map(({ content, id }) => [content, id]));
    const longestFirst = [...this.ids.keys()].sort((a, b) => b.length - a.length);
    this.spellings = new RegExp(longestFirst.map(escapeRegExp).join("|") || "(?!)", "g");
  }

  /** Where the text spells one. */
  findIn(text: string): { spelling: string; start: number; end: number }[] {
    const found = [...text.matchAll(this.spellings)];
    return found.map(({ 0: spelling, index }) => ({ spelling, start: index, end: index + spelling.length }));
  }

  mask(text: string): string {
    return text.replace(this.spellings, (spelling) => maskOf(this.ids.get(spelling) as number));
  }

  unmask(text: string): string {
    return text.replace(MASKS, (mask, id) => this.pipeline.id_to_token(Number(id)) ?? mask);
  }

  /** What is masked gets the ids that transformers gives it under `split_special_tokens`. */
  encode(text: string): number[] {
    const options = { add_special_tokens: false };
    if (!text.includes(MASK)) return this.pipeline.encode(text, options).ids;
    this.swapped ??= this.swappedPipeline();
    const swapped = text.replace(new RegExp(`${MASKS.source}|${this.spellings.source}`, "g"), (found) =>
      this.ids.has(found) ? this.mask(found) : this.unmask(found),
    );
    return this.swapped.encode(swapped, options).ids;
  }

  private get added(): { id: number; content: string; special: boolean }[] {
    return [...this.pipeline.get_added_tokens_decoder().values()];
  }

  /** A pipeline that knows each control token by its mask alone. A unigram model lists them among its pieces too. */
  private swappedPipeline(): Pipeline {
    const renamed = (text: string): string => (this.ids.has(text) ? this.mask(text) : text);
    const { model } = this.definition as { model: unknown };
    const pieces = isRecord(model) && Array.isArray(model.vocab) && (model.vocab as [string, number][]);
    return buildPipeline(
      {
        ...this.definition,
        added_tokens: this.added.map((token) => ({ ...token, content: renamed(token.content) })),
        ...(pieces && { model: { ...model, vocab: pieces.map(([piece, score]) => [renamed(piece), score]) } }),
      },
      {},
    );
  }
}
