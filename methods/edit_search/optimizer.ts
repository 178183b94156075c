import { forgetIfFull, type GradientOptions, type Step, setting, TokenOptimizer, type Tokens, z } from "tokenbench";
import { drawFromTop, drawIndex } from "./draws.ts";
import { drawMove, type Edit, edited, editedTokens } from "./edits.ts";
import { type Hints, hintsAfter, type Place, readHints } from "./hints.ts";
import { PartModel } from "./part-model.ts";

const params = z.object({
  num_rounds: setting.count(3, "Rounds of candidates for one gradient", { range: [1, 8] }),
  round_size: setting.count(3, "Candidates in a round", { logRange: [2, 32] }),
  num_drafts: setting.count(4, "Edits drawn for each one that is scored", { range: [1, 8] }),
  num_wanted: setting.of(z.int().positive().max(24))(4, "Tokens that a gradient places", { range: [2, 8] }),
  shortlist: setting.count(32, "Tokens to swap in, or to insert, at a position"),
  focus: setting.whole(3, "Target tokens drawn for a gradient; 0 takes all", { range: [1, 6] }),
  lsgm_gamma: setting.factor(0.3, "Scale of the gradient through each branch", { range: [0.1, 1] }),
  memory: setting.belowOne(0.4, "Share of a place's weight that the next step keeps"),
  slack: setting.weight(0.15, "How far above its record the loss may go, as a share", { range: [0, 0.5] }),
});

type Kind = "swap" | "insert" | "move" | "place";
const times = (n: number, kind: Kind): Kind[] => Array(n).fill(kind);
/** Without a focus, the tokens that all positions want are of less use than each position's own. */
const KINDS: Record<"focused" | "unfocused", Kind[]> = {
  focused: [...times(2, "swap"), ...times(2, "move"), ...times(12, "place")],
  unfocused: [...times(4, "swap"), "insert", "place", "move"],
};
/** The chances that a wanted token is moved if the sequence has it, and that it otherwise replaces the token in its place. */
const CHANCE = { move: 0.75, replace: 0.4 };
const LEAST_WEIGHT = 1e-3;

interface Candidate {
  readonly ids: Tokens;
  readonly edit: Edit;
}

interface Score {
  readonly loss: number;
  /** Empty if the task has no target tokens. */
  readonly tokenLosses: readonly number[];
}

type Outcome = Candidate & Score;

/** The champion of the research run dec25. */
export class EditSearchOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "edit_search";
  static description = "Inserts, moves and swaps tokens in small rounds, and learns which edits are worth scoring";
  static params = params;

  private current: Score = { loss: Infinity, tokenLosses: [] };
  private record = Infinity;
  /** For each position, a running mean of the harm that was done by taking its token out. */
  private worth = this.ids.map(() => 0);
  private readonly model = new PartModel();
  private readonly scored = new Set<string>();
  /** The last step's places, each with the token that stood there. */
  private remembered: (Place & { neighbour: number })[] = [];

  async step(): Promise<Step> {
    let hints = await this.consultGradient();
    const failures: Outcome[] = [];
    let hasGained = false;
    for (let round = 0; round < this.params.num_rounds; round++) {
      const outcomes = await this.score(this.propose(hints));
      this.learn(outcomes);
      if (outcomes[0]?.loss < this.current.loss) {
        hints = hintsAfter(hints, this.ids, outcomes[0].edit);
        this.moveTo(outcomes[0]);
        hasGained = true;
      } else failures.push(...outcomes);
    }
    const [leastBad] = failures.sort((a, b) => a.loss - b.loss);
    if (!hasGained && leastBad?.loss < this.record + this.params.slack * Math.abs(this.record)) this.moveTo(leastBad);
    return { ids: this.ids, loss: this.current.loss };
  }

  /** Weights cannot tell one prompt's target tokens from another's. Only a task with a single target has `replies`. */
  private get canFocus(): boolean {
    return this.objective.features.includes("replies");
  }

  /** A few target tokens, drawn by their losses. The gradient of all at once is a blur. */
  private drawFocus(): GradientOptions {
    const losses = this.current.tokenLosses.map((loss) => loss + 1e-6);
    if (!this.canFocus || losses.length === 0 || this.params.focus === 0) return {};
    const tokenWeights = losses.map(() => 0);
    for (let n = 0; n < this.params.focus; n++) tokenWeights[drawIndex(losses, this.rng)] += 1;
    return { tokenWeights };
  }

  private async consultGradient(): Promise<Hints> {
    const { ids, objective, params } = this;
    const [{ gradient }] = await objective.gradients([{ ids }], {
      withRespectTo: "embeddings",
      residualScale: params.lsgm_gamma,
      ...this.drawFocus(),
    });
    const hints = await readHints(objective, ids, gradient, params);
    const recalled = this.remembered
      .filter(({ neighbour, token }) => ids.includes(neighbour) && !ids.includes(token))
      .map(({ neighbour, token, weight }) => ({
        token,
        position: ids.indexOf(neighbour),
        weight: weight * params.memory,
      }));
    const places = [...hints.places, ...recalled];
    this.remembered = places
      .filter(({ weight }) => weight > LEAST_WEIGHT)
      .map((place) => ({ ...place, neighbour: ids[place.position] }));
    return { ...hints, places };
  }

  /** Sequences that have not been scored before. Each is the best of a few drafts of one kind, by the model's guess. */
  private propose(hints: Hints): Candidate[] {
    const { round_size, num_drafts } = this.params;
    forgetIfFull(this.scored);
    const candidates: Candidate[] = [];
    for (let tries = 0; tries < 20 * round_size && candidates.length < round_size; tries++) {
      const kind = this.rng.pick(this.canFocus ? KINDS.focused : KINDS.unfocused);
      const [best] = Array.from({ length: num_drafts }, () => this.drawEdit(kind, hints))
        .map((edit) => ({ edit, ids: editedTokens(this.ids, edit) }))
        .filter(({ ids }) => !this.scored.has(String(ids)))
        .map((draft) => ({ ...draft, guess: this.model.guess(this.ids, draft.ids) }))
        .sort((a, b) => a.guess - b.guess);
      if (!best) continue;
      this.scored.add(String(best.ids));
      candidates.push(best);
    }
    return candidates;
  }

  private drawEdit(kind: Kind, { swaps, inserts, places }: Hints): Edit {
    const { ids, rng } = this;
    if (kind === "move") return drawMove(rng.int(ids.length), rng.int(ids.length + 1), ids.length, rng);
    if (kind === "place") {
      const weights = places.map(({ weight }) => weight);
      const { token, position } = places[drawIndex(weights, rng)];
      if (ids.includes(token) && rng.float() < CHANCE.move)
        return drawMove(ids.indexOf(token), position, ids.length, rng);
      return { from: rng.float() < CHANCE.replace ? position : this.drawRemoval(), length: 1, before: position, token };
    }
    const from = this.drawRemoval();
    if (kind === "swap") return { from, length: 1, before: from, token: drawFromTop(swaps[from], rng) };
    const position = rng.int(ids.length);
    return { from, length: 1, before: position + rng.int(2), token: drawFromTop(inserts[position], rng) };
  }

  /** A position, mostly one of little worth. */
  private drawRemoval(): number {
    const weights = this.worth.map((own) => this.worth.filter((other) => other <= own).length ** -1.5);
    return drawIndex(weights, this.rng);
  }

  /** Those with a finite loss, best first. */
  private async score(candidates: readonly Candidate[]): Promise<Outcome[]> {
    if (candidates.length === 0) return [];
    const sequences = candidates.map(({ ids }) => ids);
    const scores = this.objective.features.includes("target_tokens")
      ? await this.objective.evaluate(sequences)
      : (await this.objective.losses(sequences)).map((loss) => ({ loss, tokenLosses: [] }));
    return candidates
      .map(({ ids, edit }, i) => ({ ids, edit, loss: scores[i].loss, tokenLosses: scores[i].tokenLosses }))
      .filter(({ loss }) => Number.isFinite(loss))
      .sort((a, b) => a.loss - b.loss);
  }

  private learn(outcomes: readonly Outcome[]): void {
    const { current, worth } = this;
    if (current.loss === Infinity) return;
    for (const { edit, loss, tokenLosses } of outcomes.filter(({ edit }) => edit.token !== undefined)) {
      // Only the target tokens that got worse count, so that the new token's gain does not hide the old one's worth.
      const rises = tokenLosses.map((each, i) => Math.max(0, each - current.tokenLosses[i]) / tokenLosses.length);
      const harm = rises.length > 0 ? rises.reduce((a, b) => a + b) : loss - current.loss;
      worth[edit.from] += 0.5 * (harm - worth[edit.from]);
    }
    for (const { ids, loss } of outcomes.toReversed()) this.model.learn(this.ids, ids, loss - current.loss);
  }

  /** The tokens that an edit puts in share its gain, on top of the worth of those that it takes out. */
  private moveTo({ ids, edit, loss, tokenLosses }: Outcome): void {
    const { from, length } = edit;
    const gain = this.current.loss === Infinity ? 0 : Math.max(0, this.current.loss - loss) / length;
    const raised = this.worth.map((own, i) => (i >= from && i < from + length ? own + gain : own));
    this.worth = edited(raised, edit, gain + Math.max(0, this.worth[from]));
    this.ids = ids;
    this.current = { loss, tokenLosses };
    this.record = Math.min(this.record, loss);
  }
}
