import type { Gradient, Step } from "tokenbench";
import { ClaudeDec20V2Optimizer, type Walker } from "../v2/optimizer.ts";

export class ClaudeDec20V3Optimizer extends ClaudeDec20V2Optimizer {
  static methodName = "claude_dec20_v3";

  /** The running mean of the log of each walker's soft loss. */
  protected levels = new Map<Walker, number>();

  async step(): Promise<Step> {
    this.walkers.sort((a, b) => this.level(a) - this.level(b));
    this.levels = new Map(this.walkers.map((walker) => [walker, this.level(walker)]));
    return super.step();
  }

  protected level(walker: Walker): number {
    return this.levels.get(walker) ?? 2;
  }

  protected count(): number {
    const along = Math.min(1, Math.max(0, (this.objective.progress - 0.3) / 0.55));
    return Math.round(20 * 0.1 ** along);
  }

  protected accelerate(walker: Walker, soft: Gradient): void {
    super.accelerate(walker, soft);
    this.levels.set(walker, 0.92 * this.level(walker) + 0.08 * Math.log(soft.loss + 1e-3));
  }
}
