/** Answers `objective.compute` for one run, and holds the matrices that its method keeps. */

import { isRecord } from "../../common/formats/schema.ts";
import type { Matrix } from "../../common/math/matrix.ts";
import type { HeldMatrix } from "../../models/torch/formula-store.ts";
import type { LossFunction } from "../losses/loss-function.ts";
import type { Allowance } from "../meter/allowance.ts";
import { RefusedError } from "../meter/requests.ts";
import { DeviceFormulas } from "./device-formulas.ts";
import type { Computed, ToKeep, Wanted } from "./formula.ts";
import { HostFormulas } from "./host-formulas.ts";
import type { Evaluator } from "./kept.ts";
import { heldIn, resolveTerms } from "./shapes.ts";
import { checkName, isProduct, type Term, TermReader } from "./terms.ts";

function entriesOf(given: unknown): [string, unknown][] {
  if (isRecord(given) && !("operator" in given && "operands" in given)) return Object.entries(given);
  throw new RefusedError("compute() takes formulas by name, such as { best: scores.top(1) }.");
}

/** To embed rows of one token each copies from the table, and sums nothing. */
function isLookUp({ operator, operands: [{ given }] }: Term): boolean {
  return operator === "embed" && !!given && "ids" in given && given.ids.cols === 1;
}

export class Calculator {
  private readonly evaluator: Evaluator;

  constructor(
    private readonly task: LossFunction,
    private readonly allowance?: Allowance,
  ) {
    this.evaluator = task.openFormulas ? new DeviceFormulas(task, task.openFormulas) : new HostFormulas(task);
  }

  /** Brings what an engine holds on its device into `state`. */
  async gather(): Promise<void> {
    await this.evaluator.gather?.();
  }

  get state(): Map<string, Matrix> | undefined {
    const { kept } = this.evaluator;
    return kept.size > 0 ? kept : undefined;
  }

  restore(kept: Map<string, Matrix> | undefined): void {
    this.evaluator.restore(kept ?? new Map());
  }

  /** Checks and copies a request now, and gives the work for when its turn comes. */
  prepare<Names extends Wanted>(wanted: Names, keep: ToKeep = {}): () => Promise<Computed<Names>> {
    const reader = new TermReader(this.task.vocabulary.size);
    const results = entriesOf(wanted).map(([name, formula]) => ({ name, term: reader.read(formula, true) }));
    const changes = entriesOf(keep).map(([name, formula]) => ({
      name: checkName(name),
      term: formula === null ? undefined : reader.read(formula),
    }));
    return async () => {
      const terms = results.map(({ term }) => term);
      this.count([...terms, ...changes.flatMap(({ term }) => term ?? [])]);
      const values = await this.evaluator.evaluate(terms, changes);
      return Object.fromEntries(results.map(({ name }, i) => [name, values[i]])) as Computed<Names>;
    };
  }

  /** Keeps what a charged call has given. */
  async keep(name: string, value: Matrix | HeldMatrix): Promise<void> {
    const term: Term = { operator: "given", operands: [], ...("data" in value ? { given: value } : { held: value }) };
    await this.evaluator.evaluate([], [{ name, term }]);
  }

  close(): void {
    this.evaluator.close?.();
  }

  /** It goes by the terms alone, so the count is the same on every engine. */
  private count(terms: readonly Term[]): void {
    const { shapes } = resolveTerms(terms, heldIn(this.evaluator.shapes), this.task.embeddings);
    let [entries, products] = [0, 0];
    for (const [term, { rows, cols }] of shapes) {
      entries += rows * cols;
      if (isProduct(term) && !isLookUp(term)) products += rows;
    }
    this.allowance?.takeMatrices(entries, products);
  }
}
