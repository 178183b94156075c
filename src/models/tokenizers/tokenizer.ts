import type { Tokenizer as HubTokenizer } from "@huggingface/tokenizers";
import { InputError, messageOf } from "../../common/errors.ts";
import { isRecord } from "../../common/formats/schema.ts";
import { compileChatTemplate } from "./chat-template.ts";
import { ControlTokens } from "./control-tokens.ts";
import { buildPipeline } from "./tokenizer-pipeline.ts";

export interface Message {
  role: "system" | "user" | "assistant";
  content: string;
}

/** The contents of tokenizer.json and tokenizer_config.json, and the chat template if there is one. */
export interface TokenizerFiles {
  definition: object;
  config: Record<string, unknown>;
  chatTemplate?: string;
}

/** Text that merges with nothing after it. */
const ANCHOR = "\0";

/** "bos_token" and its like, which templates use as variables. */
function namedTokens(config: Record<string, unknown>): Record<string, string> {
  const named = Object.entries(config).filter(([key]) => key.endsWith("_token"));
  const texts = named.map(([key, value]) => [key, isRecord(value) ? value.content : value]);
  return Object.fromEntries(texts.filter(([, text]) => typeof text === "string"));
}

export class Tokenizer {
  /** Control tokens and other tokens added on top of the learned vocabulary. */
  readonly specialIds: ReadonlySet<number>;
  /** @internal */
  readonly controls: ControlTokens;
  /** The tokens that it puts before and after a whole input: BOS, or [CLS] and [SEP]. */
  readonly wrapping: readonly [open: readonly number[], close: readonly number[]];
  private readonly inner: HubTokenizer;
  private readonly named: Record<string, string>;
  /** Added tokens after which encoding puts a space of its own, as Llama 2's does, that decoding leaves in. */
  private readonly spacedIds: ReadonlySet<number>;
  private letter: number[] | undefined;
  private template: ReturnType<typeof compileChatTemplate> | undefined;

  constructor(private readonly files: TokenizerFiles) {
    this.inner = buildPipeline(files.definition, files.config);
    this.named = namedTokens(files.config);
    const namedIds = Object.values(this.named).flatMap((token) => this.inner.token_to_id(token) ?? []);
    const added = [...this.inner.get_added_tokens_decoder().values()];
    this.specialIds = new Set([...added.map(({ id }) => id), ...namedIds]);
    this.controls = new ControlTokens(this.inner, files.definition, Object.values(this.named));
    const [empty, full] = ["", "a"].map((text) => this.inner.encode(text).ids);
    const opened = empty.findIndex((id: number, i: number) => id !== full[i]);
    this.wrapping = opened < 0 ? [empty, []] : [empty.slice(0, opened), empty.slice(opened)];
    const prepends = this.inner.normalizer?.normalize("a") === "▁a";
    this.spacedIds = new Set(added.filter(({ normalized }) => prepends && !normalized).map(({ id }) => id));
  }

  get hasChatTemplate(): boolean {
    return this.files.chatTemplate !== undefined;
  }

  /** Whether its chat template lays out tools and their calls by itself. */
  get templateTakesTools(): boolean {
    return this.templateReads("tools");
  }

  /** Whether its chat template names the variable. */
  templateReads(variable: string): boolean {
    return (this.files.chatTemplate ?? "").split(/\W+/).includes(variable);
  }

  /** The vocabulary's entry for the id. */
  token(id: number): string | undefined {
    return this.inner.id_to_token(id);
  }

  /** Whether the model has finished its turn when it writes this token. */
  endsTurn(id: number): boolean {
    const token = this.inner.id_to_token(id) ?? "";
    return token === this.named.eos_token || (this.specialIds.has(id) && /end|eo[stm]|im_start/i.test(token));
  }

  /** Whether the id stands for a token. An embedding table may have more rows than that. */
  has(id: number): boolean {
    return this.inner.id_to_token(id) !== undefined;
  }

  /** Encodes the text as it stands, adding no BOS or other token. It reads control tokens, unless they are masked. */
  encode(text: string): number[] {
    return text === "" ? [] : this.controls.encode(text);
  }

  /** Encodes a user's text as a whole input, inside `wrapping`. What spells a control token stays text. */
  encodeInput(text: string): number[] {
    const [open, close] = this.wrapping;
    return open.concat(this.encode(this.controls.mask(text)), close);
  }

  /** A token's spelling in the vocabulary, without the mark of a word's start or continuation. */
  piece(id: number): string {
    return this.inner.id_to_token(id)?.replace(/^(▁|Ġ|##(?=.))/, "") ?? "";
  }

  /** Encodes text that follows other text. SentencePiece would otherwise put a space before it. */
  encodeContinuation(text: string): number[] {
    const anchor = this.encode(ANCHOR);
    const addsSpace = /^[▁Ġ]/.test(this.inner.id_to_token(anchor[0]) ?? "");
    if (!addsSpace) return this.encode(text);
    const joined = this.encode(ANCHOR + text);
    return anchor.every((id, i) => joined[i] === id) ? joined.slice(anchor.length) : this.encode(text);
  }

  /** Ids that stand for no token are left out. */
  decode(ids: ArrayLike<number>): string {
    const known = Array.from(ids).filter((id) => this.has(id));
    if (known.length === 0) return "";
    return this.inner.decode(known, { skip_special_tokens: false, clean_up_tokenization_spaces: false });
  }

  /** The inverse of `encodeContinuation`. `decode` would drop the space that SentencePiece's ids start with. */
  decodeContinuation(ids: readonly number[]): string {
    this.letter ??= this.encode("a");
    const [head, joined] = [this.decode(this.letter), this.decodeStart(this.letter.concat(ids))];
    return joined.startsWith(head) ? joined.slice(head.length) : this.decodeStart(ids);
  }

  /** The text that gives these ids when it is written after the token `previous`, or else at the very start. */
  decodeAfter(previous: number | undefined, ids: readonly number[]): string {
    const startsAnew = previous === undefined || this.spacedIds.has(previous);
    return startsAnew ? this.decodeStart(ids) : this.decodeContinuation(ids);
  }

  /**
   * The text that the model sees before it replies. Without a chat template, that is the messages' text after the
   * BOS token, if the tokenizer adds one.
   */
  renderPrompt(messages: readonly Message[], tools?: readonly unknown[], variables?: Record<string, unknown>): string {
    return this.render(messages, { ...variables, ...(tools && { tools }), add_generation_prompt: true });
  }

  /** The text of a conversation that has ended on the model's reply. */
  renderFinished(messages: readonly Message[], variables?: Record<string, unknown>): string {
    return this.render(messages, { ...variables, add_generation_prompt: false });
  }

  private render(messages: readonly Message[], variables: Record<string, unknown>): string {
    const { chatTemplate } = this.files;
    if (chatTemplate === undefined) return this.withBos(messages.flatMap(({ content }) => content || []).join("\n\n"));
    try {
      this.template ??= compileChatTemplate(chatTemplate);
      return this.template({ ...this.named, ...variables, messages });
    } catch (error) {
      throw new InputError(`The model's chat template failed: ${messageOf(error)}`);
    }
  }

  /** The inverse of `encode`: the decoding, less the spaces that encoding adds by itself. */
  private decodeStart(ids: readonly number[]): string {
    const stretches: number[][] = [[]];
    for (const id of ids) {
      stretches[stretches.length - 1].push(id);
      if (this.spacedIds.has(id)) stretches.push([]); // Decoding drops the first space of each stretch.
    }
    return stretches.map((stretch) => this.decode(stretch)).join("");
  }

  /** Text that `encode` turns into the BOS token, if the tokenizer adds one, and then the ids of `text`. */
  private withBos(text: string): string {
    const [[first]] = this.wrapping;
    const bos = first === undefined ? undefined : this.token(first);
    if (bos === undefined) return text;
    // Some tokenizers add a space only at the very start, which is now the BOS token's place.
    const losesSpace = String(this.encode(bos + text).slice(1)) !== String(this.encode(text));
    return bos + (losesSpace ? " " : "") + text;
  }
}

/** `location` names where the files came from, for the error. */
export function openTokenizer(files: TokenizerFiles, location: string): Tokenizer {
  try {
    return new Tokenizer(files);
  } catch (error) {
    throw new InputError(`The tokenizer of ${location} cannot be used: ${messageOf(error)}`);
  }
}
