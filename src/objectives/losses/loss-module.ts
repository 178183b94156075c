/** A user's own loss. It is a small graph from logits to a loss, apart from the model, so it suits any engine. */
import { InputError, messageOf } from "../../common/errors.ts";
import { type Matrix, matrix, row } from "../../common/math/matrix.ts";
import { ANY, compile, type Feeds, Graph, gradients, mul, type Program, sum, type Value } from "../../graph/index.ts";
import { prune } from "../../graph/program.ts";
import type { Tokens } from "../objective.ts";
import { isValueOf, type LossOps, type LossTensor, lossOps } from "./loss-ops.ts";

export interface LossInputs {
  /** The model's logits where each target token is predicted, [candidate, target token, vocabulary]. */
  readonly logits: LossTensor;
  /** 1 at each target token's id and 0 elsewhere, [1, target token, vocabulary]. */
  readonly target: LossTensor;
  /** 1 at each of these ids, or at each token of this text, and 0 elsewhere, [1, 1, vocabulary]. */
  tokens(which: string | Tokens): LossTensor;
  readonly ops: LossOps;
}

/** Gives a loss for each target token, which are then averaged, or one for each candidate. Lower is better. */
export type CustomLoss = (inputs: LossInputs) => LossTensor;

type Outputs = Record<"losses" | "gradient", Value>;

export class LossModule {
  private readonly graphs = new Map<string, Outputs>();
  private readonly programs = new Map<Value, Promise<Program<"result">>>();

  constructor(
    /** For messages. */
    private readonly name: string,
    private readonly loss: CustomLoss,
    private readonly encode: (text: string) => Tokens,
  ) {}

  /** Calls the user's function, once for each size, and throws an `InputError` for whatever is wrong with it. */
  trace(targetLength: number, vocabSize: number, weighted: boolean): Outputs {
    const key = `${targetLength} ${vocabSize} ${weighted}`;
    try {
      const outputs = this.graphs.get(key) ?? this.build(targetLength, vocabSize, weighted);
      this.graphs.set(key, outputs);
      return outputs;
    } catch (error) {
      throw new InputError(`The loss in ${this.name} failed: ${messageOf(error)}`);
    }
  }

  /** One for each row of `logits`, [candidates, target · vocab]. */
  async losses(logits: Matrix, target: Tokens, shares?: readonly number[]): Promise<number[]> {
    return Array.from(await this.run("losses", logits, target, shares));
  }

  /** The gradient at one candidate's logits, [target, vocab]. */
  async gradient(logits: Matrix, target: Tokens, shares?: readonly number[]): Promise<Matrix> {
    const candidate = matrix(1, logits.data.length, logits.data);
    return matrix(logits.rows, logits.cols, await this.run("gradient", candidate, target, shares));
  }

  async dispose(): Promise<void> {
    for (const program of this.programs.values()) await (await program).dispose();
    this.programs.clear();
  }

  private build(length: number, size: number, weighted: boolean): Outputs {
    const graph = new Graph();
    const logits = graph.input("logits", "float32", [ANY, length, size]);
    const tokens = (which: string | Tokens): Value => {
      const data = new Float32Array(size);
      for (const id of typeof which === "string" ? this.encode(which) : which) {
        if (!(Number.isInteger(id) && id in data)) throw new RangeError(`The model has no token ${id}.`);
        data[id] = 1;
      }
      return graph.constant({ data, shape: [1, 1, size] });
    };
    const target = graph.input("target", "float32", [1, length, size]);
    const result: unknown = this.loss({ logits, target, tokens, ops: lossOps(graph) });

    if (!isValueOf(graph, result)) throw new Error("it must return a tensor that is made with ops, and not be async.");
    if (!prune([result]).used.has(logits.name)) throw new Error("its result does not depend on the logits.");
    if (result.shape[2] !== 1)
      throw new Error("its result still has the vocabulary's axis. Reduce it with ops.sum, mean, max or logSumExp.");
    const perToken = result.shape[1] === length;
    if (weighted && !perToken)
      throw new Error("token_weights needs a loss for each target token, and it gives one in all.");
    const losses = perToken ? sum(mul(result, graph.input("shares", "float32", [1, length, 1])), [1]) : result;
    return { losses, gradient: gradients(losses, [logits])[0] };
  }

  private async run(
    output: keyof Outputs,
    logits: Matrix,
    target: Tokens,
    shares?: readonly number[],
  ): Promise<Float32Array> {
    const [length, size] = [target.length, logits.cols / target.length];
    const result = this.trace(length, size, shares !== undefined)[output];
    const program = this.programs.get(result) ?? compile({ result }, { threads: 1 }); // More would round otherwise.
    this.programs.set(result, program);
    const oneHot = matrix(length, size);
    for (const [t, id] of target.entries()) row(oneHot, t)[id] = 1;
    const feeds: Feeds = {
      logits: { data: logits.data, shape: [logits.rows, length, size] },
      target: { data: oneHot.data, shape: [1, length, size] },
      shares: { data: Float32Array.from(shares ?? target.map(() => 1 / length)), shape: [1, length, 1] },
    };
    return (await (await program).run(feeds)).result.data as Float32Array;
  }
}
