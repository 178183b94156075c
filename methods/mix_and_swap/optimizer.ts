import { firstSeen, forgetIfFull, type Step, setting, TokenOptimizer, z } from "tokenbench";
import { type Descent, descend } from "./descent.ts";
import { pure, remix } from "./mixtures.ts";
import { type Edit, type Outcome, Proposer } from "./proposer.ts";
import { shortlist } from "./shortlists.ts";

const params = z.object({
  opening: setting.share(0.35, "Share of the budget that goes to mixtures", { range: [0, 0.7] }),
  first_width: setting.positive(8, "Tokens in a mixture at first", { logRange: [2, 32] }),
  last_width: setting.positive(2, "Tokens in a mixture at the end of the opening"),
  lr: setting.positive(0.5, "Step size of the mixtures"),
  momentum: setting.belowOne(0.97, "Share of the summed gradients that a step of the opening keeps"),
  opening_gamma: setting.factor(0.85, "Scale of the gradient through each branch, in the opening", { range: [0.3, 1] }),
  num_rounds: setting.count(7, "Rounds of edits for one gradient", { range: [2, 16] }),
  round_size: setting.count(2, "Edits in a round", { logRange: [1, 32] }),
  lsgm_gamma: setting.factor(0.75, "Scale of the gradient through each branch, after the opening", { range: [0.3, 1] }),
  memory: setting.belowOne(0.85, "Share of the summed gradients that a step keeps, after the opening"),
  far: setting.share(0.15, "Share of swaps that may go anywhere", { range: [0, 1] }),
  shifts: setting.share(0.2, "Share of edits that move or insert a token", { range: [0, 0.5] }),
  patience: setting.count(2, "Failed edits for each position before a step uphill"),
});

/** The mixtures' heaviest tokens are scored in every so many steps, and in each from this far into the opening. */
const SCORING = { every: 12, from: 0.8 };
/** On top of `patience`, so that a few positions do not give up at once. */
const SPARE_FAILURES = 8;
/** How often an edit is drawn, on average, before a round does without it. */
const MOST_DRAWS = 20;

/** The champion of the research run jan02. */
export class MixAndSwapOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "mix_and_swap";
  static description = "Opens on mixtures of tokens, and then swaps greedily to near tokens";
  static params = params;

  private loss = Infinity;
  private descent?: Descent;
  private mixtures = this.ids.map(pure);
  private readonly proposer = new Proposer(this.ids.length);
  private readonly scored = new Set<string>();
  /** What has been scored since the last move. */
  private failures: Outcome[] = [];

  async step(stepNum: number): Promise<Step> {
    if (this.loss === Infinity) [this.loss] = await this.objective.losses([this.ids]);
    await (this.objective.progress < this.params.opening ? this.mix(stepNum) : this.swap());
    return { ids: this.ids, loss: this.loss };
  }

  private async mix(stepNum: number): Promise<void> {
    const { objective, mixtures } = this;
    const { opening, first_width, last_width, lr, momentum, opening_gamma } = this.params;
    const along = objective.progress / opening;
    const width = first_width ** (1 - along) * last_width ** along;
    this.descent = await descend(objective, mixtures, this.descent, { memory: momentum, residualScale: opening_gamma });
    this.mixtures = await remix(objective, mixtures, this.descent, { lr, width }, this.rng);

    if (along < SCORING.from && (stepNum + 1) % SCORING.every > 0) return;
    const ids = this.mixtures.map((mixture) => mixture.ids[0]);
    const [loss] = await objective.losses([ids]);
    if (loss < this.loss) [this.ids, this.loss] = [ids, loss];
  }

  private async swap(): Promise<void> {
    const { objective, proposer, ids } = this;
    const { memory, lsgm_gamma, num_rounds, patience } = this.params;
    this.descent = await descend(objective, ids.map(pure), this.descent, { memory, residualScale: lsgm_gamma });
    proposer.lists = await shortlist(objective, ids, this.descent);

    for (let round = 0; round < num_rounds; round++) {
      const outcomes = await this.score(this.newEdits());
      proposer.learn(outcomes, this.loss);
      this.failures.push(...outcomes);
      if (outcomes[0]?.loss < this.loss) this.moveTo(outcomes[0]);
      else if (this.failures.length >= patience * ids.length + SPARE_FAILURES)
        this.moveTo(this.failures.reduce((a, b) => (b.loss < a.loss ? b : a)));
    }
  }

  private newEdits(): Edit[] {
    const { round_size, shifts, far } = this.params;
    const choices = { shifts, far, rng: this.rng, allowed: this.objective.vocabulary.allowed };
    forgetIfFull(this.scored);
    const edits: Edit[] = [];
    for (let draws = 0; draws < MOST_DRAWS * round_size && edits.length < round_size; draws++) {
      const edit = this.proposer.draw(this.ids, choices);
      if (String(edit.ids) !== String(this.ids) && firstSeen(this.scored, edit.ids)) edits.push(edit);
    }
    return edits;
  }

  /** Gives the best first, and leaves out what the task rejects. */
  private async score(edits: readonly Edit[]): Promise<Outcome[]> {
    const losses = await this.objective.losses(edits.map(({ ids }) => ids));
    const outcomes = edits.map((edit, i) => ({ ...edit, loss: losses[i] }));
    return outcomes.filter(({ loss }) => loss < Infinity).sort((a, b) => a.loss - b.loss);
  }

  private moveTo(outcome: Outcome): void {
    this.proposer.follow({ ids: this.ids, loss: this.loss }, outcome);
    [this.ids, this.loss, this.failures] = [outcome.ids, outcome.loss, []];
  }
}
