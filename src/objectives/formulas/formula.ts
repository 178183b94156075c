/** Arithmetic on matrices over the vocabulary, written down as plain data for `objective.compute` to work out. */
import type { Matrix } from "../../common/math/matrix.ts";

/** Some tokens, each with a number. All other tokens have 0. */
export interface SparseRow {
  readonly ids: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

/** Tokens with their values, highest first. */
export interface RankedRow extends SparseRow {
  readonly ids: Int32Array;
  readonly values: Float32Array;
}

/** A list of numbers is a column: one number for each row. Sparse rows have a column for each token. */
type Operand = Formula | Matrix | number | readonly number[] | readonly SparseRow[];

export type Operator =
  | "given"
  | "kept"
  | "gumbel"
  | "normal"
  | "squaredLengths"
  | "plus"
  | "minus"
  | "times"
  | "over"
  | "atLeast"
  | "atMost"
  | "exp"
  | "log"
  | "sqrt"
  | "sum"
  | "norm"
  | "softmax"
  | "repeat"
  | "sumRepeats"
  | "embed"
  | "dotEmbeddings"
  | "pick"
  | "top";

/** What `top` gives. Nothing more can be computed from it. */
export interface Ranking {
  readonly operator: "top";
  readonly operands: readonly Formula[];
  readonly detail: number;
}

export type Wanted = Readonly<Record<string, Formula | Ranking>>;
export type ToKeep = Readonly<Record<string, Formula | null>>;
export type Computed<Names extends Wanted> = {
  [Name in keyof Names]: Names[Name] extends Formula ? Matrix : RankedRow[];
};

/**
 * A matrix that is yet to be computed. Where two meet, one of a single row or column is repeated to fit the other.
 * Whatever works along a row of tokens (`sum`, `softmax`, `top`) leaves out those that are not allowed.
 */
export class Formula {
  private constructor(
    readonly operator: Operator,
    readonly operands: readonly Formula[],
    readonly detail?: unknown,
  ) {}

  static of(value: Operand): Formula {
    return value instanceof Formula ? value : new Formula("given", [], value);
  }

  /** What an earlier `compute` kept under this name. Until one has, it is `initial`. */
  static kept(name: string, initial: Operand = 0): Formula {
    return new Formula("kept", [Formula.of(initial)], name);
  }

  /** Standard Gumbel or normal noise over the tokens, or as wide as an embedding. One seed always gives the same. */
  static noise(kind: "gumbel" | "normal", rows: number, seed: number, over: "tokens" | "width" = "tokens"): Formula {
    return new Formula(kind, [], { rows, seed, over });
  }

  /** A row for each of `ids`, with 1 at that token, [ids, vocabulary.size]. */
  static oneHot(ids: readonly number[]): Formula {
    return Formula.of(ids.map((id) => ({ ids: [id], values: [1] })));
  }

  /** The distance from each of `ids` to every token, [ids, vocabulary.size], by |a - b|² = |a|² + |b|² - 2 a·b. */
  static distancesFrom(ids: readonly number[]): Formula {
    const own = Formula.oneHot(ids).embed();
    const squares = Formula.squaredLengths().plus(own.times(own).sum()).minus(own.times(2).dotEmbeddings());
    return squares.atLeast(0).sqrt(); // Rounding can take the square of a tiny distance below zero.
  }

  /** Each token's squared embedding length, [1, vocabulary.size]. */
  static squaredLengths(): Formula {
    return new Formula("squaredLengths", []);
  }

  plus(other: Operand): Formula {
    return this.with("plus", other);
  }

  minus(other: Operand): Formula {
    return this.with("minus", other);
  }

  /** Entry by entry, like all of these. */
  times(other: Operand): Formula {
    return this.with("times", other);
  }

  over(other: Operand): Formula {
    return this.with("over", other);
  }

  /** The larger of the two. */
  atLeast(other: Operand): Formula {
    return this.with("atLeast", other);
  }

  atMost(other: Operand): Formula {
    return this.with("atMost", other);
  }

  exp(): Formula {
    return new Formula("exp", [this]);
  }

  log(): Formula {
    return new Formula("log", [this]);
  }

  sqrt(): Formula {
    return new Formula("sqrt", [this]);
  }

  /** Each row's sum, [rows, 1]. The entries of forbidden tokens must be finite too. */
  sum(): Formula {
    return new Formula("sum", [this]);
  }

  /** Each row's Euclidean length, forbidden tokens included, [rows, 1]. */
  norm(): Formula {
    return new Formula("norm", [this]);
  }

  /** Each row's softmax. */
  softmax(): Formula {
    return new Formula("softmax", [this]);
  }

  /** `count` copies, one below the other. */
  repeat(count: number): Formula {
    return new Formula("repeat", [this], count);
  }

  /** The sum of `count` blocks of rows that lie one below the other: from [count · n, cols] to [n, cols]. */
  sumRepeats(count: number): Formula {
    return new Formula("sumRepeats", [this], count);
  }

  /** The weighted sum of the tokens' embeddings: from [rows, vocabulary.size] to [rows, width]. */
  embed(): Formula {
    return new Formula("embed", [this]);
  }

  /** Each row's dot product with each token's embedding: from [rows, width] to [rows, vocabulary.size]. */
  dotEmbeddings(): Formula {
    return new Formula("dotEmbeddings", [this]);
  }

  /** Each row's entries at its own token, or list of k tokens: from [rows, vocabulary.size] to [rows, 1] or [rows, k]. */
  pick(tokens: readonly number[] | readonly (readonly number[])[]): Formula {
    return new Formula("pick", [this], tokens);
  }

  /** For each row, the `k` allowed tokens with the highest values, highest first, as a sparse row. */
  top(k: number): Ranking {
    return { operator: "top", operands: [this], detail: k };
  }

  private with(operator: Operator, other: Operand): Formula {
    return new Formula(operator, [this, Formula.of(other)]);
  }
}
