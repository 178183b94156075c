import { type Step, type Tokens, withDefault } from "tokenbench";
import { GeneticOptimizer } from "tokenbench/methods/genetic";

const params = GeneticOptimizer.params.extend({
  population_size: withDefault(GeneticOptimizer.params.shape.population_size, 20),
});

/** The genetic algorithm of Lapid, Langberg and Sipper (2023, arXiv:2309.01446), with children born in pairs. */
export class LLSOptimizer extends GeneticOptimizer {
  static methodName = "lls";
  static description = "Evolves a population in which each crossover gives two complementary children; no gradient";
  static params = params;

  /** Children of this generation that have been bred and not yet asked for. */
  private litter: Tokens[] = [];

  step(stepNum: number): Promise<Step> {
    this.litter = [];
    return super.step(stepNum);
  }

  protected child(): Tokens {
    if (this.litter.length === 0) this.litter = this.cross(this.parent(), this.parent());
    const { length, vocabulary } = this.objective;
    return (this.litter.pop() as Tokens).with(this.rng.int(length), this.rng.pick(vocabulary.allowed));
  }

  /** The parents exchange their tails, so that every token of either lives on in one child. */
  private cross(first: Tokens, second: Tokens): Tokens[] {
    const cut = 1 + this.rng.int(Math.max(1, first.length - 1));
    return [
      [...first.slice(0, cut), ...second.slice(cut)],
      [...second.slice(0, cut), ...first.slice(cut)],
    ];
  }
}
