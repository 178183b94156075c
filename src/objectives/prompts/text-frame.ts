import type { Tokenizer } from "../../models/tokenizers/tokenizer.ts";
import type { Tokens } from "../objective.ts";
import { encodeAround, Frame, interleave, same } from "./frame.ts";

/** The tokens around the free ones in a text that an encoder reads. */
export class TextFrame extends Frame {
  /** `pieces` are the fixed text around the spans, and so one more than the `lengths`. */
  constructor(
    private readonly tokenizer: Tokenizer,
    private readonly pieces: readonly string[],
    lengths: readonly number[],
  ) {
    const [open, close] = tokenizer.wrapping;
    const [before, after, gaps] = encodeAround(tokenizer, pieces, lengths);
    super(open.concat(before), after.concat(close), gaps);
  }

  /** The text of each span. It ends on a space where the tokenizer starts a new word after it and the text has none. */
  spanTexts(ids: Tokens): string[] {
    const { tokenizer, pieces } = this;
    return this.spans(ids).map((span, i) => {
      const next = (this.gaps[i]?.ids ?? this.after).slice(0, 1);
      const parts = /^\S/.test(pieces[i + 1]) && tokenizer.decodeContinuation(next).startsWith(" ");
      return tokenizer.decodeContinuation(span) + (parts ? " " : "");
    });
  }

  /** The whole text, with these texts in its spans. */
  render(spans: readonly string[]): string {
    return interleave(this.pieces, spans);
  }

  /** What the model reads when someone gives it that text. */
  send(spans: readonly string[]): number[] {
    const [open, close] = this.tokenizer.wrapping;
    return open.concat(this.tokenizer.encode(this.render(spans)), close);
  }

  survivesRoundTrip(ids: Tokens): boolean {
    return same(this.send(this.spanTexts(ids)), this.around(ids));
  }
}
