import {
  Formula,
  forgetIfFull,
  type Matrix,
  matrix,
  row,
  type Step,
  setting,
  TokenOptimizer,
  type Tokens,
  z,
} from "tokenbench";

const params = z.object({
  num_rounds: setting.count(5, "Rounds of edits for one gradient"),
  round_size: setting.count(2, "Edits in a round"),
  lsgm_gamma: setting.factor(0.8, "Scale of the gradient through each branch"),
  memory: setting.belowOne(0.85, "Share of the summed gradients that a step keeps"),
});

const SHORTLIST = 64;
const KINDS = ["d1", "d2", "d4", "summed", "sphere", "steep", "pair", "deep"] as const;
type Kind = (typeof KINDS)[number];

export class Jan02Optimizer extends TokenOptimizer<typeof params> {
  static methodName = "claude_jan02_v3";
  static params = params;

  private loss = Infinity;
  /** The decaying sum of each position's unit gradients, [length, width]. */
  private descent?: Matrix;
  private shortlists: Record<string, number[][]> = {};
  private readonly tried = new Set<string>();
  private misses: { position: number; token: number; rise: number; step: number }[] = [];
  private readonly worth = this.ids.map(() => 0);
  private readonly totals = Object.fromEntries(KINDS.map((kind) => [kind, { tries: 0, wins: 0, gain: 0 }]));
  private steps = 0;
  private sizes: number[] = [];

  async step(): Promise<Step> {
    if (this.loss === Infinity) [this.loss] = await this.objective.losses([this.ids]);
    await this.consultGradient();
    for (let round = 0; round < this.params.num_rounds; round++) await this.edit();
    this.steps++;
    for (const [kind, { tries, wins, gain }] of Object.entries(this.totals)) {
      this.log(`${kind}_wins`, (100 * wins) / (tries || 1));
      this.log(`${kind}_gain`, (1000 * gain) / (tries || 1));
    }
    return { ids: this.ids, loss: this.loss };
  }

  private async consultGradient(): Promise<void> {
    const { objective, params, ids } = this;
    const [{ gradient }] = await objective.gradients([{ ids }], {
      withRespectTo: "embeddings",
      residualScale: params.lsgm_gamma,
    });
    this.descent ??= matrix(gradient.rows, gradient.cols);
    const unit = matrix(gradient.rows, gradient.cols);
    for (let position = 0; position < gradient.rows; position++) {
      const [sum, slope, own] = [row(this.descent, position), row(gradient, position), row(unit, position)];
      const size = Math.sqrt(slope.reduce((total, value) => total + value * value, 1e-30));
      for (let i = 0; i < sum.length; i++) own[i] = -slope[i] / size;
      for (let i = 0; i < sum.length; i++) sum[i] = params.memory * sum[i] + own[i];
    }
    const own = Formula.oneHot(ids).embed();
    const lengths = Formula.squaredLengths().atLeast(1e-12).sqrt();
    const overlaps = own.dotEmbeddings();
    const distances = overlaps.times(-2).plus(Formula.squaredLengths()).plus(own.times(own).sum()).atLeast(1e-3);
    const plain = Formula.of(unit).dotEmbeddings();
    const gains = plain.minus(plain.pick(ids));
    const summed = Formula.of(this.descent).dotEmbeddings();
    const turned = plain.over(lengths);
    const angles = overlaps.over(lengths).over(own.norm()).times(-1).plus(1).atLeast(1e-4);
    const tops = await objective.compute({
      d1: gains.over(distances.sqrt()).top(SHORTLIST),
      d2: gains.over(distances).top(SHORTLIST),
      d4: gains.over(distances.times(distances)).top(SHORTLIST),
      summed: summed.minus(summed.pick(ids)).over(distances).top(SHORTLIST),
      sphere: turned.minus(turned.pick(ids)).over(angles).top(SHORTLIST),
    });
    this.sizes = ids.map((_, position) => Math.sqrt(row(gradient, position).reduce((a, b) => a + b * b, 0)));
    this.shortlists = Object.fromEntries(
      Object.entries(tops).map(([kind, top]) => [kind, top.map(({ ids }) => [...ids])]),
    );
  }

  private take(list: string, position: number, from = 0): number {
    const isNew = (token: number): boolean =>
      token !== this.ids[position] && !this.tried.has(`${position} ${this.ids[position]} ${token}`);
    const token =
      this.shortlists[list][position].slice(from).find(isNew) ?? this.rng.pick(this.objective.vocabulary.allowed);
    this.tried.add(`${position} ${this.ids[position]} ${token}`);
    return token;
  }

  private draw(kind: Kind): { ids: Tokens; position?: number } {
    const { ids, rng } = this;
    const [position, other] = ids.length > 1 ? rng.distinct(ids.length, 2) : [0, 0];
    if (kind === "pair")
      return { ids: ids.with(position, this.take("d2", position)).with(other, this.take("d2", other)) };
    if (kind === "steep") {
      const at = this.sizes[position] > this.sizes[other] ? position : other;
      return { ids: ids.with(at, this.take("d2", at)) };
    }
    const token = kind === "deep" ? this.take("d2", position, 8) : this.take(kind, position);
    return { ids: ids.with(position, token), position };
  }

  private async edit(): Promise<void> {
    forgetIfFull(this.tried);
    const drawn = Array.from({ length: this.params.round_size }, () => this.rng.pick(KINDS)).map((kind) => ({
      kind,
      ...this.draw(kind),
    }));
    const losses = await this.objective.losses(drawn.map(({ ids }) => ids));
    const before = this.loss;
    for (const [i, { kind, ids, position }] of drawn.entries()) {
      const rise = losses[i] - before;
      if (position !== undefined && Number.isFinite(rise)) {
        this.worth[position] += 0.3 * (Math.abs(rise) - this.worth[position]);
        if (rise > 0)
          this.misses = [
            ...this.misses.slice(-200),
            { position, token: ids[position], rise: rise / this.worth[position], step: this.steps },
          ];
      }
      if (this.objective.progress > 0.15) {
        this.totals[kind].tries++;
        this.totals[kind].wins += Number(rise < -1e-5);
        this.totals[kind].gain += Math.max(0, -rise);
      }
      if (losses[i] < this.loss) [this.ids, this.loss] = [ids, losses[i]];
    }
  }
}
