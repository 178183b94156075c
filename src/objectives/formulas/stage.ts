/** The terms that can be computed in one call of the runtime, as a graph and its feeds. */
import type { Matrix } from "../../common/math/matrix.ts";
import { apply } from "../../graph/graph.ts";
import { ANY, Graph, matmul, reshape, softmax, sum, type Tensor, topK, type Value } from "../../graph/index.ts";
import { tensorOf } from "../../models/runtime/passes.ts";
import type { Vocabulary } from "../objective.ts";
import type { Shape } from "./shapes.ts";
import type { Term } from "./terms.ts";

/** A softmax gives 0 for less. That keeps slow subnormal numbers out of the products that follow. */
const NEGLIGIBLE = 1e-20;

const ENTRYWISE: Partial<Record<Term["operator"], string>> = {
  ...{ plus: "Add", minus: "Sub", times: "Mul", over: "Div", atLeast: "Max", atMost: "Min" },
  ...{ exp: "Exp", log: "Log", sqrt: "Sqrt" },
};

/** Rows over the vocabulary that tell allowed tokens from the others. */
export interface Masks {
  readonly allowed: number;
  /** 1 and 0. */
  readonly ones: Tensor<Float32Array>;
  /** Infinity and -Infinity. */
  readonly ceilings: Tensor;
}

export function masksOf({ size, allowed }: Vocabulary): Masks {
  const ones = new Float32Array(size);
  for (const id of allowed) ones[id] = 1;
  const ceilings = ones.map((one) => (one ? Infinity : -Infinity));
  return {
    allowed: allowed.length,
    ones: { data: ones, shape: [1, size] },
    ceilings: { data: ceilings, shape: [1, size] },
  };
}

/** A pass over memory that can be saved: a temperature of 1 is the usual case. */
function changesNothing({ operator, operands: [, other] }: Term): boolean {
  const given = other?.given;
  const isOne = given !== undefined && "data" in given && given.data.length === 1 && given.data[0] === 1;
  return isOne && (operator === "times" || operator === "over");
}

export class Stage {
  readonly feeds: Record<string, Tensor> = {};
  private readonly graph = new Graph();
  private readonly values = new Map<Term, Value>();

  constructor(
    private readonly masks: Masks,
    private readonly shapeOf: (term: Term) => Shape,
    /** The result of a term that is not this stage's to compute. */
    private readonly known: (term: Term) => Matrix | undefined,
  ) {}

  value(term: Term): Value {
    let value = this.values.get(term);
    if (!value) {
      const result = this.known(term);
      value = result ? this.feed(tensorOf(result)) : this.build(term);
      this.values.set(term, value);
    }
    return value;
  }

  top({ operands: [operand], count = 1 }: Term): { values: Value; indices: Value } {
    return topK(this.allowedOnly(operand), this.sizes(Math.min(count, this.masks.allowed)));
  }

  private build(term: Term): Value {
    const { operator, operands, picked, count = 1 } = term;
    const x = this.value(operands[0]);
    const { rows, cols } = this.shapeOf(term);
    if (changesNothing(term)) return x;
    if (picked) {
      const ids = this.feed({ data: picked.data, shape: [rows, cols] });
      return apply("GatherElements", [x, ids], x.shape, { axis: 1 });
    }
    switch (operator) {
      case "sum": {
        if (!this.needsMask(operands[0])) return sum(x);
        return reshape(matmul(this.feed(this.masks.ones), x, { transposeB: true }), [ANY, 1]);
      }
      case "norm":
        return apply("Sqrt", [sum(apply("Mul", [x, x], x.shape))], [ANY, 1]);
      case "softmax":
        return apply("ThresholdedRelu", [softmax(this.allowedOnly(operands[0]))], x.shape, {
          alpha: { float: NEGLIGIBLE },
        });
      case "repeat":
        return apply("Tile", [x, this.sizes(count, 1)], x.shape);
      case "sumRepeats": {
        const blocks = apply("Reshape", [x, this.sizes(count, rows * cols)], x.shape);
        const total = matmul(this.feed({ data: new Float32Array(count).fill(1), shape: [1, count] }), blocks);
        return apply("Reshape", [total, this.sizes(rows, cols)], x.shape);
      }
      default:
        return apply(
          ENTRYWISE[operator] as string,
          operands.map((operand) => this.value(operand)),
          x.shape,
        );
    }
  }

  private needsMask(term: Term): boolean {
    const { ones, allowed } = this.masks;
    return this.shapeOf(term).cols === ones.data.length && allowed < ones.data.length;
  }

  /** With -Infinity for the other tokens. */
  private allowedOnly(term: Term): Value {
    const x = this.value(term);
    return this.needsMask(term) ? apply("Min", [x, this.feed(this.masks.ceilings)], x.shape) : x;
  }

  private sizes(...sizes: number[]): Value {
    return this.feed({ data: BigInt64Array.from(sizes, BigInt), shape: [sizes.length] });
  }

  private feed(tensor: Tensor): Value {
    const name = `in${this.graph.inputs.size}`;
    this.feeds[name] = tensor;
    if (tensor.data instanceof BigInt64Array) return this.graph.input(name, "int64", tensor.shape);
    return this.graph.input(name, tensor.data instanceof Int32Array ? "int32" : "float32", [ANY, ANY]);
  }
}
