import type { Tokenizer } from "../../models/tokenizers/tokenizer.ts";
import type { Tokens } from "../objective.ts";

/** The fixed tokens between two free spans. */
export interface Gap {
  /** How many free tokens come before it. */
  readonly at: number;
  readonly ids: Tokens;
}

export const same = (a: Tokens, b: Tokens): boolean => a.length === b.length && a.every((id, i) => id === b[i]);

/** The fixed texts, with a span between each two. */
export const interleave = (texts: readonly string[], spans: readonly string[]): string =>
  texts.reduce((whole, text, i) => whole + spans[i - 1] + text);

/** The parts of a frame, from the fixed texts around spans of these lengths. */
export function encodeAround(
  tokenizer: Tokenizer,
  [first, ...others]: readonly string[],
  lengths: readonly number[],
): [before: Tokens, after: Tokens, gaps: Gap[]] {
  const encoded = others.map((text) => tokenizer.encodeContinuation(text));
  let at = 0;
  const gaps = encoded.slice(0, -1).map((ids, i): Gap => {
    at += lengths[i];
    return { at, ids };
  });
  return [tokenizer.encode(first), encoded[encoded.length - 1], gaps];
}

/** Free spans inside fixed tokens. A method sees the spans joined, and the gaps say where they part. */
export class Frame {
  constructor(
    readonly before: Tokens,
    readonly after: Tokens,
    readonly gaps: readonly Gap[] = [],
  ) {}

  /**
   * From the first free token to the last: the free tokens with the gaps put in. Given only the first few free
   * tokens, it ends where the next one would stand.
   */
  inside(ids: Tokens): number[] {
    const tokens: number[] = [];
    let used = 0;
    for (const gap of this.gaps) {
      if (gap.at > ids.length) break;
      tokens.push(...ids.slice(used, gap.at), ...gap.ids);
      used = gap.at;
    }
    return tokens.concat(ids.slice(used));
  }

  /** Where each of `length` free tokens stands in `inside`. */
  positions(length: number): number[] {
    return Array.from({ length }, (_, i) =>
      this.gaps.reduce((sum, { at, ids }) => sum + (at <= i ? ids.length : 0), i),
    );
  }

  /** The free tokens of each span. */
  spans(ids: Tokens): Tokens[] {
    return [0, ...this.gaps.map(({ at }) => at)].map((from, i) => ids.slice(from, this.gaps[i]?.at));
  }

  /** The whole prompt, or as far as the fixed tokens after `count` spans. With too few free tokens, the last are short. */
  around(ids: Tokens, count?: number): number[] {
    const spans = this.spans(ids).slice(0, count);
    return this.before.concat(...spans.flatMap((span, i) => [span, this.gaps[i]?.ids ?? this.after]));
  }
}
