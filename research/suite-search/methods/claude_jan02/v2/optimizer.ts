import {
  Formula,
  forgetIfFull,
  type Matrix,
  matrix,
  row,
  type SparseRow,
  type Step,
  setting,
  TokenOptimizer,
  type Tokens,
  z,
} from "tokenbench";

const params = z.object({
  num_rounds: setting.count(5, "Rounds of swaps for one gradient"),
  round_size: setting.count(2, "Swaps in a round"),
  lsgm_gamma: setting.factor(0.8, "Scale of the gradient through each branch"),
  memory: setting.belowOne(0.7, "Share of the summed gradients that a step keeps"),
  look_ahead: setting.share(0.2, "Weight of the next tokens in line, where the gradient is taken"),
  pooling: setting.weight(0, "Weight of all positions' mean gradient"),
  opening: setting.share(0.4, "Share of the budget that goes to mixtures"),
  first_width: setting.positive(8, "Tokens in a mixture at first"),
  last_width: setting.positive(2, "Tokens in a mixture at the end of the opening"),
  lr: setting.positive(0.5, "Step size of the mixtures"),
  momentum: setting.belowOne(0.97, "As memory, in the opening"),
  opening_gamma: setting.factor(0.85, "As lsgm_gamma, in the opening"),
  freeze_from: setting.share(1, "How far into the opening positions start to be fixed"),
  even: setting.flag(true, "Gives each position's gradient the same length"),
});

const SHORTLIST = 64;
const MIXED = 3;

export class Jan02Optimizer extends TokenOptimizer<typeof params> {
  static methodName = "claude_jan02_v2";
  static params = params;

  private loss = Infinity;
  /** The decaying sum of each position's unit gradients, [length, width]. */
  private descent?: Matrix;
  private shortlists: number[][] = [];
  /** For each swap that was scored, the number of moves that had been made by then. */
  private readonly tried = new Map<string, number>();
  private moves = 0;
  private readonly fixed: number[] = [];
  private turns: number[] = [];
  private mixtures: SparseRow[] = this.ids.map((id) => ({ ids: [id], values: [1] }));

  async step(): Promise<Step> {
    if (this.loss === Infinity) [this.loss] = await this.objective.losses([this.ids]);
    if (this.objective.progress < this.params.opening) return this.open();
    const { lsgm_gamma, memory } = this.params;
    const point = this.ids.map((id, position) => this.lookAhead(id, position));
    const { top } = await this.objective.compute({
      top: (await this.consult(point, lsgm_gamma, memory)).top(SHORTLIST),
    });
    this.shortlists = top.map(({ ids }) => [...ids]);
    for (let round = 0; round < this.params.num_rounds; round++) await this.swap();
    this.log("moves", this.moves);
    return { ids: this.ids, loss: this.loss };
  }

  private async open(): Promise<Step> {
    const { objective, params, rng } = this;
    const along = objective.progress / params.opening;
    const width = params.first_width ** (1 - along) * params.last_width ** along;
    const scores = await this.consult(this.mixtures, params.opening_gamma, params.momentum);
    const moved = scores.times(params.lr * Math.sqrt(this.descent?.cols ?? 1)).plus(this.mixtures);
    const { top } = await objective.compute({ top: moved.top(Math.ceil(width)) });
    const due = (top.length * (along - params.freeze_from)) / (1 - params.freeze_from);
    while (this.fixed.length < Math.min(due, top.length)) {
      const lead = top.map(({ values }, position) =>
        this.fixed.includes(position) ? -Infinity : values[0] / Math.abs(values.at(-1) ?? 1),
      );
      const position = lead.indexOf(Math.max(...lead));
      this.fixed.push(position);
      this.mixtures[position] = { ids: [top[position].ids[0]], values: [1] };
    }
    this.mixtures = top.map((ranked, position) => {
      if (this.fixed.includes(position)) return this.mixtures[position];
      const count = Math.max(1, Math.floor(width + rng.float()));
      const values = ranked.values.slice(0, count).map((value) => Math.max(value, 1e-6));
      const total = values.reduce((a, b) => a + b);
      return { ids: ranked.ids.slice(0, count), values: values.map((value) => value / total) };
    });
    if (along > 0.8) {
      const ids = this.mixtures.map((mixture) => mixture.ids[0]);
      const [loss] = await objective.losses([ids]);
      if (loss < this.loss) [this.ids, this.loss] = [ids, loss];
      this.log("rounded", loss);
    }
    return { ids: this.ids, loss: this.loss };
  }

  private untried(position: number): Tokens {
    const isFresh = (token: number): boolean =>
      this.moves - (this.tried.get(`${position} ${token}`) ?? -Infinity) > 2 * this.ids.length;
    return (this.shortlists[position] ?? []).filter((token) => token !== this.ids[position] && isFresh(token));
  }

  private lookAhead(id: number, position: number): SparseRow {
    const next = this.untried(position).slice(0, MIXED);
    const weight = next.length > 0 ? this.params.look_ahead : 0;
    return { ids: [id, ...next], values: [1 - weight, ...next.map(() => weight / next.length)] };
  }

  private async consult(mixtures: SparseRow[], gamma: number, memory: number): Promise<Formula> {
    const { objective, params } = this;
    const { embeddings } = await objective.compute({ embeddings: Formula.of(mixtures).embed() });
    const [{ gradient, loss }] = await objective.gradients([{ embeddings }], {
      withRespectTo: "embeddings",
      residualScale: gamma,
    });
    this.log("soft", loss);
    const lengthOf = (values: Float32Array): number =>
      Math.sqrt(values.reduce((sum, value) => sum + value * value, 1e-30));
    const usual = lengthOf(gradient.data) / Math.sqrt(gradient.rows);
    this.descent ??= matrix(gradient.rows, gradient.cols);
    for (let position = 0; position < gradient.rows; position++) {
      const [sum, slope] = [row(this.descent, position), row(gradient, position)];
      const size = params.even ? lengthOf(slope) : usual;
      for (let i = 0; i < sum.length; i++) sum[i] = memory * sum[i] - slope[i] / size;
    }
    const own = Formula.of(this.descent);
    const gains = own.plus(own.sumRepeats(gradient.rows).times(params.pooling / gradient.rows)).dotEmbeddings();
    return gains.over(Formula.squaredLengths().atLeast(1e-12).sqrt());
  }

  private nextPosition(): number {
    if (this.turns.length === 0) this.turns = this.rng.distinct(this.ids.length, this.ids.length);
    return this.turns.pop() as number;
  }

  private async swap(): Promise<void> {
    forgetIfFull(this.tried);
    const candidates = Array.from({ length: this.params.round_size }, () => {
      const position = this.nextPosition();
      const token = this.untried(position)[0] ?? this.rng.pick(this.objective.vocabulary.allowed);
      this.tried.set(`${position} ${token}`, this.moves);
      return this.ids.with(position, token);
    });
    const [best] = await this.objective.best(candidates);
    if (best.loss >= this.loss) return;
    ({ ids: this.ids, loss: this.loss } = best);
    this.moves++;
  }
}
