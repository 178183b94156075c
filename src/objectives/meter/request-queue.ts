import type { LossFunction } from "../losses/loss-function.ts";
import { Budget } from "./budget.ts";
import { prefixFlops } from "./charges.ts";

export interface QueueOptions {
  maxFlops: bigint;
  /** Called when a request does not fit the budget, after the part that fits has been scored. */
  onExhausted(): void;
}

const never = (): Promise<never> => new Promise(() => {});

/** Serves requests one at a time, in the order that they were made, for as long as the budget pays. */
export class RequestQueue {
  readonly budget: Budget;
  /** The task, and the drafts of it, whose prefix has been charged. */
  readonly prefixPaid = new Set<LossFunction>();
  private last: Promise<unknown> = Promise.resolve();
  private closed = false;

  constructor(private readonly options: QueueOptions) {
    this.budget = new Budget(options.maxFlops);
  }

  /**
   * Runs `work` on as many items as the budget pays for, at `price` each. A request that was cut never settles, so a
   * method can neither catch the end of its budget nor see a short answer.
   */
  charged<Item, Answer>(
    task: LossFunction,
    price: bigint,
    items: readonly Item[],
    work: (paid: readonly Item[]) => Promise<Answer>,
  ): Promise<Answer> {
    const turn = this.inTurn(async (): Promise<{ answer: Answer } | undefined> => {
      if (this.closed) return undefined;
      const { budget, prefixPaid } = this;
      if (!prefixPaid.has(task) && budget.take(prefixFlops(task.size), 1) === 1) prefixPaid.add(task);
      const paid = items.slice(0, prefixPaid.has(task) ? budget.take(price, items.length) : 0);
      if (paid.length === items.length) return { answer: await work(paid) };
      if (paid.length > 0) await work(paid);
      this.closed = true;
      this.options.onExhausted();
      return undefined;
    });
    return turn.then((done) => (done && !this.closed ? done.answer : never()));
  }

  /** Does again the work on a prefix that was charged before a checkpoint. */
  async replay(task: LossFunction, work: () => Promise<unknown>): Promise<void> {
    this.prefixPaid.add(task);
    await this.inTurn(work);
  }

  /** Answers no more requests, and waits for the one under way. */
  async close(): Promise<void> {
    this.closed = true;
    await this.last;
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const turn = this.last.then(work);
    this.last = turn.catch(() => {});
    return turn;
  }
}
