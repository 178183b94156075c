/** A hard limit on FLOPs. */
export class Budget {
  spent = 0n;

  constructor(readonly limit: bigint) {}

  /** Charges for as many of the `wanted` items as fit at this price, and returns how many that is. */
  take(price: bigint, wanted: number): number {
    const granted = price === 0n ? wanted : Math.min(wanted, Number((this.limit - this.spent) / price));
    this.spent += price * BigInt(granted);
    return granted;
  }
}
