/** A model in the child process. It is loaded when first needed, and again in a new child if the last has died. */

import { AsyncLocalStorage } from "node:async_hooks";
import type { IdMatrix, Matrix } from "../../common/math/matrix.ts";
import { usableCores } from "../../common/processes/machine.ts";
import type { Dtype } from "../../graph/devices.ts";
import { FormulaStore, type OpenFormulaStore } from "./formula-store.ts";
import { TorchProcess } from "./process.ts";

/** Where and how PyTorch computes. With no `dtype`, the model only scores by the plain route. */
export interface TorchCompute {
  readonly device: string;
  readonly dtype?: Dtype;
  /** Several runs' own code works meanwhile. PyTorch's threads spin as they wait, so it leaves those a core. */
  readonly isShared?: boolean;
}

export interface Opening {
  kind: "language_model" | "encoder";
  /** For an error. */
  name: string;
  compute: TorchCompute;
  /** The other arguments of that kind's class. */
  settings(): object;
}

/** Sequences of one length, as a matrix of the protocol. */
export function idRows(sequences: readonly (readonly number[])[]): IdMatrix {
  const [rows, cols] = [sequences.length, sequences[0].length];
  const data = new Int32Array(rows * cols);
  for (const [i, ids] of sequences.entries()) data.set(ids, i * cols);
  return { rows, cols, data };
}

interface Caller {
  readonly flops: WeakMap<RemoteModel, bigint>;
  /** How many runs share the engine now. */
  runs(): number;
}

const sharer = new AsyncLocalStorage<Caller>();
const loner: Caller = { flops: new WeakMap(), runs: () => 1 };
const caller = (): Caller => sharer.getStore() ?? loner;

/** For one of several runs that share a model. Within `work`, `executedFlops` counts only its own calls. */
export function asSharer<T>(runs: () => number, work: () => Promise<T>): Promise<T> {
  return sharer.run({ flops: new WeakMap(), runs }, work);
}

let opened = 0;

export class RemoteModel {
  private readonly number = opened++;
  private loading: { child: TorchProcess; done: Promise<unknown> } | undefined;

  constructor(private readonly opening: Opening) {}

  get executedFlops(): bigint {
    return caller().flops.get(this) ?? 0n;
  }

  get isPlainOnly(): boolean {
    return this.opening.compute.dtype === undefined;
  }

  /** The process, once it holds this model. */
  async ready(): Promise<TorchProcess> {
    const child = TorchProcess.get();
    if (this.loading?.child !== child) {
      const { kind, name, compute } = this.opening;
      const settings = { ...this.opening.settings(), device: compute.device, dtype: compute.dtype ?? null };
      child.models.add(this.number);
      const threads = Math.max(1, usableCores() - (compute.isShared ? 1 : 0));
      const done = child.call("open", { model: this.number, kind, name, threads, settings });
      this.loading = { child, done };
    }
    await this.loading.done;
    return child;
  }

  /** A method of the model, cut off after so many layers. */
  call<Value>(layers: number, name: string, given: object, signal?: AbortSignal): Promise<Value> {
    return this.ask("call", { layers, name, arguments: given }, signal);
  }

  embed(ids: ArrayLike<number>): Promise<Matrix> {
    return this.ask("embed", { ids: Int32Array.from(ids) });
  }

  timesEmbeddings(rows: Matrix, transposed: boolean): Promise<Matrix> {
    return this.ask("times_embeddings", { rows, transposed });
  }

  /** What a store keeps dies with its process, so it never moves to another. */
  readonly openFormulas: OpenFormulaStore = async (allowed, kept) => {
    const child = await this.ready();
    return FormulaStore.open(child, (method, params) => this.send(child, method, params), allowed, kept);
  };

  async dispose(): Promise<void> {
    const child = this.loading?.child;
    this.loading = undefined;
    if (!child) return;
    child.models.delete(this.number);
    // Only its end frees all of a GPU, or cuts short a call that nobody waits for.
    const mustEnd = child.isBusy || this.opening.compute.device !== "cpu";
    if (!child.isAlive || (mustEnd && child.models.size === 0)) return child.end();
    const closed = child.call("close", { model: this.number }).catch(() => {});
    if (!mustEnd) await closed;
  }

  private async ask<Value>(method: string, params: object, signal?: AbortSignal): Promise<Value> {
    return this.send(await this.ready(), method, params, signal);
  }

  private async send<Value>(child: TorchProcess, method: string, params: object, signal?: AbortSignal): Promise<Value> {
    const request = { model: this.number, runs: caller().runs(), ...params };
    const { value, flops } = await child.call<Value>(method, request, signal);
    caller().flops.set(this, this.executedFlops + BigInt(flops));
    return value;
  }
}
