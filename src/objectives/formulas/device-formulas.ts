/** Works out formulas in an engine's own process. Of what a method keeps, only the shapes are here. */
import { freeArraysIn } from "../../common/free-memory.ts";
import { type Matrix, row } from "../../common/math/matrix.ts";
import type {
  FormulaRequest,
  FormulaStep,
  FormulaStore,
  FormulaValue,
  OpenFormulaStore,
} from "../../models/torch/formula-store.ts";
import type { LossFunction } from "../losses/loss-function.ts";
import type { RankedRow } from "./formula.ts";
import { type Changes, checkKept, type Evaluator } from "./kept.ts";
import { noisePool, noiseStarts } from "./noise.ts";
import { heldIn, resolveTerms, type Shape } from "./shapes.ts";
import type { Term } from "./terms.ts";

function resultOf(value: FormulaValue): Matrix | RankedRow[] {
  if ("data" in value) return value;
  const { rows, cols, data } = value.ids;
  return Array.from({ length: rows }, (_, r) => ({
    ids: data.subarray(r * cols, (r + 1) * cols),
    values: row(value.values, r),
  }));
}

export class DeviceFormulas implements Evaluator {
  private store: Promise<FormulaStore> | undefined;
  shapes = new Map<string, Shape>();
  /** The kept matrices on their way into a checkpoint or out of one. */
  private copies = new Map<string, Matrix>();
  private readonly pools = new Set<string>();

  constructor(
    private readonly task: LossFunction,
    private readonly open: OpenFormulaStore,
  ) {}

  get kept(): Map<string, Matrix> {
    if (this.copies.size !== this.shapes.size) throw new TypeError("The kept matrices have not been gathered.");
    return this.copies;
  }

  async gather(): Promise<void> {
    if (this.store && this.shapes.size > 0) this.copies = await (await this.store).fetchKept();
  }

  restore(kept: ReadonlyMap<string, Matrix>): void {
    this.close();
    this.copies = new Map(kept);
    this.shapes = new Map([...kept].map(([name, { rows, cols }]) => [name, { rows, cols }]));
  }

  async evaluate(results: readonly Term[], changes: Changes): Promise<(Matrix | RankedRow[])[]> {
    const { vocabulary, embeddings } = this.task;
    const stored = changes.flatMap(({ term }) => term ?? []);
    const { wanted, shapes } = resolveTerms([...results, ...stored], heldIn(this.shapes), embeddings);
    const places = new Map([...shapes.keys()].map((term, i) => [term, i]));
    const placeOf = (term: Term): number => places.get(term) as number;

    const [after, toStore] = [new Map(this.shapes), wanted.slice(results.length)];
    const keep = changes.map(({ name, term }) => {
      const resolved = term && toStore[stored.indexOf(term)];
      after.delete(name);
      if (!resolved) return { name };
      const { rows, cols } = shapes.get(resolved) as Shape;
      after.set(name, { rows, cols });
      return { name, step: placeOf(resolved) };
    });
    checkKept(after);

    const pools: FormulaRequest["pools"] = {};
    const steps = [...shapes].map(([term, { cols }]): FormulaStep => {
      const { operator, operands, given, held, picked, name, count, seed = 0 } = term;
      const step = { operator, operands: operands.map(placeOf), name, held: held?.held, count, picked };
      if (given)
        return { ...step, ...("data" in given ? { matrix: given } : { ids: given.ids, values: given.values }) };
      if (operator !== "gumbel" && operator !== "normal") return step;
      if (!this.pools.has(operator)) pools[operator] = noisePool(operator, Math.max(embeddings.rows, embeddings.cols));
      return { ...step, cols, starts: noiseStarts(count as number, seed) };
    });
    this.store ??= this.open(vocabulary.allowed, this.copies);
    this.copies = new Map();
    const request = { steps, wanted: wanted.slice(0, results.length).map(placeOf), keep, pools };
    const values = await (await this.store).compute(request);
    freeArraysIn(steps);
    this.shapes = after;
    for (const kind of Object.keys(pools)) this.pools.add(kind);
    return values.map(resultOf);
  }

  close(): void {
    this.store?.then((store) => store.close()).catch(() => {});
    this.store = undefined;
    this.pools.clear();
  }
}
