import { FlopCounter } from "../../../objectives/meter/flop-counter.ts";
import type { Sentence } from "../sentence.ts";
import type { Proposer } from "./proposer.ts";

/** The percentage of the budget that may be spent by the end of each stage. The rest is for joining the swaps. */
export const SPENT_BY = { proposing: 50n, shortlist: 60n, finalists: 80n };

export const forwardFlops = (parameters: number, tokens: number): bigint =>
  new FlopCounter(parameters).countForward(tokens);

/** The price of the guesses for one place. */
export const guessFlops = ({ parameters, local }: Proposer, { text }: Sentence): bigint =>
  forwardFlops(parameters, local.tokenizer.encodeInput(text).length);

/** A sentence's budget. Work is paid for before it is done, so the limit is never passed. */
export class SentenceBudget {
  spent = 0n;

  constructor(private readonly limit: bigint) {}

  /** Whether it could pay, with all that is spent staying within this percentage of the limit. */
  pay(flops: bigint, percent = 100n): boolean {
    const affordable = 100n * (this.spent + flops) <= percent * this.limit;
    if (affordable) this.spent += flops;
    return affordable;
  }
}
