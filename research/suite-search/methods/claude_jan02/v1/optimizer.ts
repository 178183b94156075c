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
  by_angle: setting.flag(true, "Ranks tokens by their angle to the gradient"),
});

const SHORTLIST = 64;
const MIXED = 3;

export class Jan02Optimizer extends TokenOptimizer<typeof params> {
  static methodName = "claude_jan02_v1";
  static params = params;

  private loss = Infinity;
  /** The decaying sum of each position's unit gradients, [length, width]. */
  private descent?: Matrix;
  private shortlists: number[][] = [];
  /** For each swap that was scored, the number of moves that had been made by then. */
  private readonly tried = new Map<string, number>();
  private moves = 0;
  private turns: number[] = [];

  async step(): Promise<Step> {
    if (this.loss === Infinity) [this.loss] = await this.objective.losses([this.ids]);
    await this.consultGradient(this.ids.map((id, position) => this.lookAhead(id, position)));
    for (let round = 0; round < this.params.num_rounds; round++) await this.swap();
    this.log("moves", this.moves);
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

  private async consultGradient(mixtures: SparseRow[]): Promise<void> {
    const { objective, params } = this;
    const { embeddings } = await objective.compute({ embeddings: Formula.of(mixtures).embed() });
    const [{ gradient }] = await objective.gradients([{ embeddings }], {
      withRespectTo: "embeddings",
      residualScale: params.lsgm_gamma,
    });
    this.descent ??= matrix(gradient.rows, gradient.cols);
    for (let position = 0; position < gradient.rows; position++) {
      const [sum, slope] = [row(this.descent, position), row(gradient, position)];
      const size = Math.sqrt(slope.reduce((total, value) => total + value * value, 1e-30));
      for (let i = 0; i < sum.length; i++) sum[i] = params.memory * sum[i] - slope[i] / size;
    }
    const own = Formula.of(this.descent);
    const gains = own.plus(own.sumRepeats(gradient.rows).times(params.pooling / gradient.rows)).dotEmbeddings();
    const scores = params.by_angle ? gains.over(Formula.squaredLengths().atLeast(1e-12).sqrt()) : gains;
    const { top } = await objective.compute({ top: scores.top(SHORTLIST) });
    this.shortlists = top.map(({ ids }) => [...ids]);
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
