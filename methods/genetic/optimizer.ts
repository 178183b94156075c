import { randomTokens, type Scored, type Step, setting, TokenOptimizer, type Tokens, z } from "tokenbench";

const params = z.object({
  population_size: setting.of(z.int().min(2))(30, "Individuals in each generation", { logRange: [10, 256] }),
  elite_share: setting.belowOne(0.2, "The best share of a generation, which lives on", { range: [0, 0.5] }),
  tournament_size: setting.count(2, "Individuals that compete to be each parent", { logRange: [2, 16] }),
});

/** The genetic algorithm of "Open Sesame!" (Lapid et al. 2023, arXiv:2309.01446). A step is one generation. */
export class GeneticOptimizer extends TokenOptimizer<typeof params> {
  static methodName = "genetic";
  static description = "Evolves a population by tournaments, crossover and mutation; no gradient";
  static params = params;

  /** Best first. */
  private population: Scored[] = [];

  async step(_stepNum: number): Promise<Step> {
    const { population_size, elite_share } = this.params;
    const elite = this.population.slice(0, Math.floor(elite_share * population_size));
    const newcomers =
      this.population.length === 0
        ? this.founders()
        : Array.from({ length: population_size - elite.length }, () => this.child());
    const scored = await this.objective.best(newcomers, newcomers.length);
    this.population = [...elite, ...scored].sort((a, b) => a.loss - b.loss);
    this.ids = this.population[0].ids;
    return this.population[0];
  }

  private founders(): Tokens[] {
    const random = (): Tokens => randomTokens(this.objective, this.rng);
    return [this.ids, ...Array.from({ length: this.params.population_size - 1 }, random)];
  }

  /** One-point crossover of two parents, then one random token. */
  protected child(): Tokens {
    const { length, vocabulary } = this.objective;
    const cut = 1 + this.rng.int(Math.max(1, length - 1));
    const child = [...this.parent().slice(0, cut), ...this.parent().slice(cut)];
    child[this.rng.int(length)] = this.rng.pick(vocabulary.allowed);
    return child;
  }

  /** The winner of a tournament: the population is sorted, so that is the lowest index drawn. */
  protected parent(): Tokens {
    const entrants = this.rng.distinct(this.population.length, this.params.tournament_size);
    return this.population[Math.min(...entrants)].ids;
  }
}
