import type { Tokens } from "../objective.ts";
import { RefusedError } from "../refused-error.ts";

/**
 * Numbers the tokens of replies in the order that they first appear. A method can compare replies and hand them back,
 * but cannot read a blind target off one that matches it.
 */
export class ReplyCodes {
  private codes = new Map<number, number>();
  private tokens: number[] = [];

  /** The token of each code. Undefined while there are none. */
  get state(): number[] | undefined {
    return this.tokens.length > 0 ? [...this.tokens] : undefined;
  }

  set state(tokens: number[] | undefined) {
    this.tokens = [...(tokens ?? [])];
    this.codes = new Map(this.tokens.map((id, code) => [id, code]));
  }

  codesOf(reply: Tokens): number[] {
    return reply.map((id) => {
      const code = this.codes.get(id) ?? this.tokens.push(id) - 1;
      this.codes.set(id, code);
      return code;
    });
  }

  tokensOf(codes: Tokens): number[] {
    const unknown = codes.find((code) => code >= this.tokens.length);
    if (unknown !== undefined) throw new RefusedError(`No reply has had the code ${unknown}.`);
    return codes.map((code) => this.tokens[code]);
  }
}
