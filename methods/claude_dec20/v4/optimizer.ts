import type { Step } from "tokenbench";
import { Polisher } from "../v1/polisher.ts";
import { ClaudeDec20V3Optimizer } from "../v3/optimizer.ts";

export class ClaudeDec20V4Optimizer extends ClaudeDec20V3Optimizer {
  static methodName = "claude_dec20_v4";

  protected readonly polisher = new Polisher();

  async step(): Promise<Step> {
    if (this.objective.progress < 0.94) return super.step();
    this.best = await this.polisher.step(this.best, this.objective);
    return this.best;
  }

  protected stepSize(): number {
    return this.params.lr * Math.min(1, 0.25 ** (2 * this.objective.progress - 1));
  }
}
