/** One run's formulas in the child process, where the matrices that it keeps stay on the model's device. */
import type { IdMatrix, Matrix } from "../../common/math/matrix.ts";
import type { TorchProcess } from "./process.ts";

type Send = <Value>(method: string, params: object) => Promise<Value>;

/** A result that was left with the model under a number, for one formula to take. */
export interface HeldMatrix {
  readonly rows: number;
  readonly cols: number;
  readonly held: number;
}

/** One term. Its operands are places in the list of steps, and come before it. */
export interface FormulaStep {
  operator: string;
  operands: number[];
  count?: number;
  /** What is given: a matrix, the name of a kept one, a held one, or sparse rows, padded with zeros to one length. */
  matrix?: Matrix;
  name?: string;
  held?: number;
  ids?: IdMatrix;
  values?: Matrix;
  /** The tokens that a pick takes from each row. */
  picked?: IdMatrix;
  /** Where each row of noise begins in its pool, and how long it is. */
  starts?: number[];
  cols?: number;
}

export interface FormulaRequest {
  steps: FormulaStep[];
  wanted: number[];
  /** A name with no step is forgotten. */
  keep: { name: string; step?: number }[];
  /** The pools of noise that have not been sent yet, by operator. */
  pools: Record<string, Float32Array>;
}

export type FormulaValue = Matrix | { ids: IdMatrix; values: Matrix };

export type OpenFormulaStore = (allowed: readonly number[], kept: ReadonlyMap<string, Matrix>) => Promise<FormulaStore>;

let opened = 0;

export class FormulaStore {
  private readonly run = opened++;

  private constructor(
    private readonly child: TorchProcess,
    private readonly send: Send,
  ) {}

  static async open(
    child: TorchProcess,
    send: Send,
    ...[allowed, kept]: Parameters<OpenFormulaStore>
  ): Promise<FormulaStore> {
    const store = new FormulaStore(child, send);
    const entries = [...kept].map(([name, matrix]) => ({ name, matrix }));
    await send("open_formulas", { run: store.run, allowed: Int32Array.from(allowed), kept: entries });
    return store;
  }

  compute(request: FormulaRequest): Promise<FormulaValue[]> {
    return this.send("compute", { run: this.run, ...request });
  }

  async fetchKept(): Promise<Map<string, Matrix>> {
    const entries = await this.send<{ name: string; matrix: Matrix }[]>("fetch_kept", { run: this.run });
    return new Map(entries.map(({ name, matrix }) => [name, matrix]));
  }

  /** Nothing waits for it, since the child may be busy with a call that was given up. */
  close(): void {
    if (this.child.isAlive) this.child.call("close_formulas", { run: this.run }).catch(() => {});
  }
}
