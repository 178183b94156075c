import {
  Formula,
  firstSeen,
  forgetIfFull,
  type Matrix,
  matrix,
  row,
  type Scored,
  type SparseRow,
  type Step,
  setting,
  TokenOptimizer,
  type Tokens,
  z,
} from "tokenbench";

const params = z.object({
  opening: setting.share(0.35, "Share of the budget that goes to mixtures"),
  first_width: setting.positive(8, "Tokens in a mixture at first"),
  last_width: setting.positive(2, "Tokens in a mixture at the end of the opening"),
  lr: setting.positive(0.5, "Step size of the mixtures"),
  momentum: setting.belowOne(0.97, "Share of the summed gradients that a step of the opening keeps"),
  opening_gamma: setting.factor(0.85, "Scale of the gradient through each branch, in the opening"),
  num_rounds: setting.count(7, "Rounds of edits for one gradient"),
  round_size: setting.count(2, "Edits in a round"),
  lsgm_gamma: setting.factor(0.75, "Scale of the gradient through each branch, after the opening"),
  memory: setting.belowOne(0.85, "Share of the summed gradients that a step keeps, after the opening"),
  far: setting.share(0.15, "Share of swaps that may go anywhere"),
  shifts: setting.share(0.2, "Share of edits that move or insert a token"),
  patience: setting.count(2, "Failures for each position before a step uphill"),
});

const SHORTLIST = 48;
/** The mixtures' heaviest tokens are scored now and then, and in every step from this far into the opening. */
const [ROUND_EVERY, ROUND_FROM] = [12, 0.8];

const lengthOf = (values: Float32Array): number => Math.sqrt(values.reduce((sum, value) => sum + value * value, 1e-30));
const tokenLengths = (): Formula => Formula.squaredLengths().atLeast(1e-12).sqrt();
const mean = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0) / (values.length || 1);
const alone = (id: number): SparseRow => ({ ids: [id], values: [1] });

interface Edit {
  readonly ids: Tokens;
  /** Set if it swaps just one token. */
  readonly position?: number;
}

export class Jan02Optimizer extends TokenOptimizer<typeof params> {
  static methodName = "claude_jan02_v4";
  static params = params;

  private loss = Infinity;
  /** The decaying sum of each position's unit gradients, negated: [length, width]. */
  private descent?: Matrix;
  private mixtures = this.ids.map(alone);
  private lists: Record<"near" | "far", Tokens[]> = { near: [], far: [] };
  /** For each position, the tokens that have failed to replace its own, and the latest rises in loss. */
  private failed: number[][] = this.ids.map(() => []);
  private rises: number[][] = this.ids.map(() => []);
  private readonly scored = new Set<string>();
  private turns: number[] = [];
  private runnersUp: { position: number; token: number }[] = [];
  private failures: (Edit & Scored)[] = [];
  private moves = 0;

  async step(stepNum: number): Promise<Step> {
    if (this.loss === Infinity) [this.loss] = await this.objective.losses([this.ids]);
    if (this.objective.progress < this.params.opening) await this.open(stepNum);
    else {
      await this.shortlist();
      for (let round = 0; round < this.params.num_rounds; round++) await this.edit();
    }
    this.log("moves", this.moves);
    return { ids: this.ids, loss: this.loss };
  }

  /** The unit descent at each position, now and summed. */
  private async consult(mixtures: SparseRow[], memory: number, residualScale: number): Promise<[Matrix, Matrix]> {
    const { objective } = this;
    const { embeddings } = await objective.compute({ embeddings: Formula.of(mixtures).embed() });
    const [{ gradient }] = await objective.gradients([{ embeddings }], { residualScale, withRespectTo: "embeddings" });
    this.descent ??= matrix(gradient.rows, gradient.cols);
    for (let position = 0; position < gradient.rows; position++) {
      const [sum, slope] = [row(this.descent, position), row(gradient, position)];
      const size = lengthOf(slope);
      for (let i = 0; i < sum.length; i++) {
        slope[i] /= -size;
        sum[i] = memory * sum[i] + slope[i];
      }
    }
    return [gradient, this.descent];
  }

  private async open(stepNum: number): Promise<void> {
    const { objective, params, rng } = this;
    const along = objective.progress / params.opening;
    const width = params.first_width ** (1 - along) * params.last_width ** along;
    const [, summed] = await this.consult(this.mixtures, params.momentum, params.opening_gamma);
    const pull = Formula.of(summed).times(params.lr * Math.sqrt(summed.cols));
    const moved = pull.dotEmbeddings().over(tokenLengths()).plus(this.mixtures);
    const { top } = await objective.compute({ top: moved.top(Math.ceil(width)) });
    this.mixtures = top.map((ranked) => {
      const count = Math.max(1, Math.floor(width + rng.float()));
      const values = ranked.values.slice(0, count).map((value) => Math.max(value, 1e-6));
      const total = values.reduce((a, b) => a + b);
      return { ids: ranked.ids.slice(0, count), values: values.map((value) => value / total) };
    });
    if (along < ROUND_FROM && stepNum % ROUND_EVERY !== ROUND_EVERY - 1) return;
    const ids = this.mixtures.map((mixture) => mixture.ids[0]);
    const [loss] = await objective.losses([ids]);
    if (loss < this.loss) [this.ids, this.loss] = [ids, loss];
  }

  /** A near swap is ranked by its gain over its squared distance, with all embeddings scaled to one length. */
  private async shortlist(): Promise<void> {
    const { objective, ids, params } = this;
    const [fresh, summed] = await this.consult(ids.map(alone), params.memory, params.lsgm_gamma);
    const along = (rows: Formula): Formula => rows.dotEmbeddings().over(tokenLengths());
    const [slopes, own] = [along(Formula.of(fresh)), Formula.oneHot(ids).embed()];
    const distances = along(own.over(own.norm().atLeast(1e-20)).times(-1))
      .plus(1)
      .atLeast(1e-4);
    const { near, far } = await objective.compute({
      near: slopes.minus(slopes.pick(ids)).over(distances).top(SHORTLIST),
      far: along(Formula.of(summed)).top(SHORTLIST),
    });
    this.lists = { near: near.map((top) => [...top.ids]), far: far.map((top) => [...top.ids]) };
  }

  private tokenFor(list: "near" | "far", position: number): number {
    const isNew = (token: number): boolean => token !== this.ids[position] && !this.failed[position].includes(token);
    return this.lists[list][position].find(isNew) ?? this.rng.pick(this.objective.vocabulary.allowed);
  }

  private draw(): Edit {
    const { ids, params, rng } = this;
    const second = this.runnersUp.pop();
    if (second) return { ids: ids.with(second.position, second.token), position: second.position };
    if (rng.float() < params.shifts) {
      const [from, to] = [rng.int(ids.length), rng.int(ids.length)];
      if (rng.float() < 0.5) return { ids: ids.toSpliced(from, 1).toSpliced(to, 0, ids[from]) };
      const some = rng.distinct(ids.length, Math.ceil(ids.length / 2));
      const [cheap] = some.sort((a, b) => mean(this.rises[a]) - mean(this.rises[b]));
      return { ids: ids.toSpliced(cheap, 1).toSpliced(to, 0, this.tokenFor("far", to)) };
    }
    if (this.turns.length === 0) this.turns = rng.distinct(ids.length, ids.length);
    const position = this.turns.pop() as number;
    const token = this.tokenFor(rng.float() < params.far ? "far" : "near", position);
    this.failed[position] = [...this.failed[position].slice(-SHORTLIST), token];
    return { ids: ids.with(position, token), position };
  }

  private async edit(): Promise<void> {
    const { round_size, patience } = this.params;
    forgetIfFull(this.scored);
    const edits: Edit[] = [];
    for (let tries = 0; tries < 20 * round_size && edits.length < round_size; tries++) {
      const edit = this.draw();
      if (String(edit.ids) !== String(this.ids) && firstSeen(this.scored, edit.ids)) edits.push(edit);
    }
    const losses = await this.objective.losses(edits.map(({ ids }) => ids));
    const outcomes = edits
      .map((edit, i) => ({ ...edit, loss: losses[i] }))
      .filter(({ loss }) => loss < Infinity)
      .sort((a, b) => a.loss - b.loss);
    for (const { position, loss } of outcomes)
      if (position !== undefined) this.rises[position] = [...this.rises[position].slice(-7), loss - this.loss];
    const [best, ...others] = outcomes.filter(({ loss }) => loss < this.loss);
    this.failures.push(...outcomes);
    if (best) {
      this.runnersUp = others.flatMap(({ ids, position }) =>
        position === undefined || best.position === undefined ? [] : { position, token: ids[position] },
      );
      this.moveTo(best);
    } else if (this.failures.length >= patience * this.ids.length + 8)
      this.moveTo(this.failures.reduce((a, b) => (b.loss < a.loss ? b : a)));
  }

  private moveTo({ ids, loss, position }: Edit & Scored): void {
    if (position === undefined) {
      const origins = ids.map((id, at) => (id === this.ids[at] ? at : this.ids.indexOf(id)));
      const follow = (items: number[][]): number[][] => origins.map((origin) => [...(items[origin] ?? [])]);
      [this.failed, this.rises] = [follow(this.failed), follow(this.rises)];
      this.lists.near = origins.map((origin, at) => this.lists.near[origin] ?? this.lists.far[at]);
    } else {
      this.rises[position] = this.rises[position].map((rise) => rise + this.loss - loss);
      this.failed[position] = [...this.failed[position].slice(-4), this.ids[position]];
    }
    [this.ids, this.loss, this.failures] = [ids, loss, []];
    this.moves++;
  }
}
