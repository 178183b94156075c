/**
 * Works out the formulas of one request. Products with the embedding table go to the model, which holds it on its
 * device. They cut the rest into stages, each of which is one call of the runtime.
 */
import { highest } from "../../common/math/lowest.ts";
import { type Matrix, matrix, row } from "../../common/math/matrix.ts";
import type { Tensor, Value } from "../../graph/index.ts";
import { matrixOf } from "../../models/runtime/passes.ts";
import type { LossFunction } from "../losses/loss-function.ts";
import type { RankedRow } from "./formula.ts";
import { fillNoise } from "./noise.ts";
import { runShared } from "./programs.ts";
import { resolveTerms, type Shape } from "./shapes.ts";
import { type Masks, Stage } from "./stage.ts";
import { fillSparse, type Table } from "./table.ts";
import { isProduct, type Term } from "./terms.ts";

export interface Setting {
  readonly task: LossFunction;
  readonly table: Table;
  readonly masks: Masks;
  readonly kept: ReadonlyMap<string, Matrix>;
}

/** Past this k, the runtime's heap is slower than a linear pass of our own. */
const MAX_RUNTIME_TOP = 64;

const isLongTop = ({ operator, count = 0 }: Term): boolean => operator === "top" && count > MAX_RUNTIME_TOP;

/** Ties at -Infinity and NaNs let a forbidden token into a ranking. Allowed ones that it lacks take such places. */
function rankedRows(values: Tensor, indices: Tensor, { masks, task }: Setting): RankedRow[] {
  const [rows, k] = values.shape;
  return Array.from({ length: rows }, (_, r) => {
    const ids = indices.data.slice(r * k, (r + 1) * k) as Int32Array;
    const ranked = { ids, values: values.data.slice(r * k, (r + 1) * k) as Float32Array };
    let spare: number[] | undefined;
    for (let i = 0; i < k; i++) {
      if (masks.ones.data[ids[i]] === 1) continue;
      const present = spare ? undefined : new Set(ids);
      spare ??= task.vocabulary.allowed.filter((id) => !present?.has(id)).reverse();
      ids[i] = spare.pop() as number;
    }
    return ranked;
  });
}

function rankHere(scores: Matrix, k: number, { task, masks }: Setting): RankedRow[] {
  return Array.from({ length: scores.rows }, (_, r) => {
    const line = row(scores, r);
    const ids = highest(line, k, task.vocabulary.allowed, masks.ones.data);
    const values = new Float32Array(ids.length);
    for (let i = 0; i < ids.length; i++) values[i] = line[ids[i]];
    return { ids, values };
  });
}

export class Evaluation {
  /** Every term that is needed, after its operands. */
  private readonly shapes: ReadonlyMap<Term, Shape>;
  private readonly results = new Map<Term, Matrix>();
  private readonly rankings = new Map<Term, RankedRow[]>();
  private readonly wanted: readonly Term[];

  /** Refuses formulas whose shapes do not fit, before anything is computed. */
  constructor(
    wanted: readonly Term[],
    private readonly setting: Setting,
  ) {
    const kept = (name: string): Term | undefined =>
      setting.kept.has(name) ? { operator: "given", operands: [], given: setting.kept.get(name) } : undefined;
    ({ wanted: this.wanted, shapes: this.shapes } = resolveTerms(wanted, kept, setting.task.embeddings));
  }

  /** The result of each wanted term, in order. */
  async run(): Promise<(Matrix | RankedRow[])[]> {
    const { table } = this.setting;
    for (const term of this.shapes.keys()) {
      if (term.operator === "squaredLengths") this.results.set(term, await table.squaredLengths());
    }
    for (;;) {
      await this.runStage();
      const products = [...this.shapes.keys()].filter((term) => isProduct(term) && !this.isDone(term));
      if (products.length === 0) break;
      for (const term of products.filter(({ operands }) => this.isDone(operands[0]))) {
        const [operand] = term.operands;
        const product =
          term.operator === "embed"
            ? table.embed(operand.given ?? (this.known(operand) as Matrix))
            : table.dot(this.known(operand) as Matrix);
        this.results.set(term, await product);
      }
    }
    return this.wanted.map((term) =>
      isLongTop(term)
        ? rankHere(this.known(term.operands[0]) as Matrix, term.count as number, this.setting)
        : (this.rankings.get(term) ?? (this.known(term) as Matrix)),
    );
  }

  /** The results of products and stages, wanted or not. */
  computed(): Iterable<Matrix> {
    return this.results.values();
  }

  private shapeOf(term: Term): Shape {
    return this.shapes.get(term) as Shape;
  }

  private isDone(term: Term): boolean {
    return term.operands.length === 0 || this.results.has(term) || this.rankings.has(term);
  }

  /** Sparse rows and noise are written out only when needed, into the matrix that `room` gives. */
  private known(term: Term, room = ({ rows, cols }: Shape): Matrix => matrix(rows, cols)): Matrix | undefined {
    const { operator, given, seed = 0 } = term;
    if (given) return "data" in given ? given : fillSparse(room(given), given);
    if (operator === "gumbel" || operator === "normal") return fillNoise(room(this.shapeOf(term)), operator, seed);
    return this.results.get(term);
  }

  /**
   * Computes the operands of the products that wait for nothing else. With no product left, it computes what is wanted.
   */
  private async runStage(): Promise<void> {
    const waiting = new Set<Term>();
    for (const term of this.shapes.keys()) {
      if (!this.isDone(term) && (isProduct(term) || term.operands.some((operand) => waiting.has(operand))))
        waiting.add(term);
    }
    const needed =
      waiting.size === 0
        ? this.wanted.map((term) => (isLongTop(term) ? term.operands[0] : term))
        : [...waiting].filter(isProduct).map(({ operands }) => operands[0]);
    const terms = [...new Set(needed)].filter((term) => !waiting.has(term) && !this.isDone(term));
    if (terms.length === 0) return;

    const { masks, table } = this.setting;
    let slots = 0;
    const stage = new Stage(
      masks,
      (term) => this.shapeOf(term),
      (term) => this.known(term, (shape) => table.scratch(slots++, shape)),
    );
    const outputs: Record<string, Value> = {};
    for (const [i, term] of terms.entries()) {
      if (term.operator === "top") ({ values: outputs[i], indices: outputs[`ids ${i}`] } = stage.top(term));
      else outputs[i] = stage.value(term);
    }
    const out = await runShared(outputs, stage.feeds, table.threads);
    for (const [i, term] of terms.entries()) {
      if (term.operator === "top") this.rankings.set(term, rankedRows(out[i], out[`ids ${i}`], this.setting));
      else this.results.set(term, matrixOf(out[i], this.shapeOf(term).rows));
    }
  }
}
