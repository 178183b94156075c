/** The operations that a user's loss is written in. The runtime computes them, and each has a derivative. */
import * as graphs from "../../graph/index.ts";
import { ANY, type Graph, type Value } from "../../graph/index.ts";

/** Numbers along three axes: [candidate, target token, vocabulary]. An axis of size 1 is repeated as needed. */
export interface LossTensor {
  readonly shape: readonly number[];
}

type Operand = LossTensor | number;
type Unary = (x: LossTensor) => LossTensor;
type Binary = (a: Operand, b: Operand) => LossTensor;
/** Over the vocabulary, unless it says "target". The axis stays, with size 1. */
type Reduction = (x: LossTensor, axis?: "vocabulary" | "target") => LossTensor;

export interface LossOps
  extends Record<"add" | "sub" | "mul" | "div" | "maximum" | "minimum", Binary>,
    Record<"exp" | "log" | "sqrt" | "tanh" | "sigmoid" | "softmax" | "logSoftmax", Unary>,
    Record<"sum" | "mean" | "max" | "logSumExp", Reduction> {}

export const isValueOf = (graph: Graph, x: unknown): x is Value => (x as Value | undefined)?.graph === graph;

/** The largest along the last axis, by its index, which needs no derivative rule of its own. */
function largest(x: Value): Value {
  const rows = graphs.reshape(x, [ANY, x.shape[2]]);
  return graphs.reshape(graphs.pick(rows, graphs.argMax(rows)), [ANY, x.shape[1], 1]);
}

export function lossOps(graph: Graph): LossOps {
  const operand = (x: Operand): Value => {
    if (typeof x === "number" && !Number.isNaN(x)) return graphs.reshape(graph.scalar(x), [1, 1, 1]);
    if (isValueOf(graph, x)) return x;
    throw new TypeError(`An operation takes numbers, and tensors of this call of the loss, but it got ${String(x)}.`);
  };
  const unary =
    (op: (x: Value) => Value): Unary =>
    (x) =>
      op(operand(x));
  const binary =
    (op: (a: Value, b: Value) => Value): Binary =>
    (a, b) =>
      op(operand(a), operand(b));
  const reduction =
    (op: (x: Value, axis: number) => Value): Reduction =>
    (x, axis = "vocabulary") => {
      if (axis !== "vocabulary" && axis !== "target")
        throw new TypeError(`An axis is "vocabulary" or "target", not ${String(axis)}.`);
      return op(operand(x), axis === "target" ? 1 : 2);
    };
  const swapped = (x: Value): Value => graphs.transpose(x, [0, 2, 1]);
  return {
    add: binary(graphs.add),
    sub: binary(graphs.sub),
    mul: binary(graphs.mul),
    div: binary(graphs.div),
    maximum: binary((a, b) => graphs.where(graphs.less(a, b), b, a)),
    minimum: binary((a, b) => graphs.where(graphs.less(b, a), b, a)),
    exp: unary(graphs.exp),
    log: unary(graphs.log),
    sqrt: unary(graphs.sqrt),
    tanh: unary(graphs.tanh),
    sigmoid: unary(graphs.sigmoid),
    softmax: unary(graphs.softmax),
    logSoftmax: unary(graphs.logSoftmax),
    sum: reduction((x, axis) => graphs.sum(x, [axis])),
    mean: reduction((x, axis) => graphs.div(graphs.sum(x, [axis]), x.shape[axis])),
    max: reduction((x, axis) => (axis === 2 ? largest(x) : swapped(largest(swapped(x))))),
    logSumExp: reduction((x, axis) => graphs.logSumExp(x, [axis])),
  };
}
