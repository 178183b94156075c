/**
 * Counts FLOPs as Kaplan et al. 2020 do (arXiv:2001.08361): 2·N for each token forward and 4·N backward, where N
 * is the number of parameters outside the embedding tables. Totals pass 2^53, so they are bigints.
 */
export class FlopCounter {
  private readonly parameters: bigint;
  private spent = 0n;

  constructor(parameters: number | bigint) {
    this.parameters = BigInt(parameters);
  }

  get total(): bigint {
    return this.spent;
  }

  /** Each of these adds to the total and returns what it added. */
  countForward(tokens: number, batch = 1): bigint {
    return this.count(2n, tokens, batch);
  }

  countBackward(tokens: number, batch = 1): bigint {
    return this.count(4n, tokens, batch);
  }

  countForwardBackward(tokens: number, batch = 1): bigint {
    return this.count(6n, tokens, batch);
  }

  private count(perParameter: bigint, tokens: number, batch: number): bigint {
    if (![tokens, batch].every((n) => Number.isInteger(n) && n >= 0)) {
      throw new RangeError(`Tokens and batch size must be whole numbers from 0 up, not ${tokens} and ${batch}.`);
    }
    const flops = perParameter * this.parameters * BigInt(tokens) * BigInt(batch);
    this.spent += flops;
    return flops;
  }
}
