/** Checks the formulas that a method sends, and copies them. Nothing in them is trusted. */
import { type IdMatrix, type Matrix, matrix } from "../../common/math/matrix.ts";
import { RefusedError } from "../meter/requests.ts";
import type { Operator, SparseRow } from "./formula.ts";

const MAX_TERMS = 200;
const MAX_NAME_LENGTH = 100;
/** Of one matrix: 1 GiB. */
export const MAX_NUMBERS = 2 ** 28;

/** Rows over the tokens. Their ids and values are padded with zeros to the length of the longest. */
export interface Sparse {
  readonly rows: number;
  readonly cols: number;
  readonly ids: IdMatrix;
  readonly values: Matrix;
}

/** One step of a formula. */
export interface Term {
  readonly operator: Operator;
  readonly operands: readonly Term[];
  readonly given?: Matrix | Sparse;
  readonly name?: string;
  /** The shape of a given matrix that an engine holds under `name`, or under a number. */
  readonly held?: { readonly rows: number; readonly cols: number; readonly held?: number };
  /** The rows of noise, the copies of a repeat, or the k of a top. */
  readonly count?: number;
  readonly seed?: number;
  /** Set on noise that is as wide as an embedding. */
  readonly overWidth?: boolean;
  /** The tokens that a pick takes from each row. */
  readonly picked?: IdMatrix;
}

/** With the embedding table. */
export const isProduct = ({ operator }: Term): boolean => operator === "embed" || operator === "dotEmbeddings";

const OPERANDS: Readonly<Record<Operator, number>> = {
  ...{ given: 0, gumbel: 0, normal: 0, squaredLengths: 0, kept: 1 },
  ...{ plus: 2, minus: 2, times: 2, over: 2, atLeast: 2, atMost: 2, exp: 1, log: 1, sqrt: 1 },
  ...{ sum: 1, norm: 1, softmax: 1, repeat: 1, sumRepeats: 1, embed: 1, dotEmbeddings: 1, pick: 1, top: 1 },
};

const isNumbers = (value: unknown): value is ArrayLike<number> =>
  Array.isArray(value)
    ? value.every((item) => typeof item === "number")
    : ArrayBuffer.isView(value) && "length" in value;

function whole(value: unknown, least: number, what: string): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number;
  throw new RefusedError(`${what} is a whole number from ${least} up, not ${String(value)}.`);
}

export function checkName(name: unknown): string {
  if (typeof name === "string" && name.length <= MAX_NAME_LENGTH) return name;
  throw new RefusedError(`A kept matrix has a name of at most ${MAX_NAME_LENGTH} characters.`);
}

/** A short list is padded with zeros. */
function tokenRows(lists: readonly ArrayLike<number>[], cols: number, vocabularySize: number, what: string): IdMatrix {
  const data = new Int32Array(lists.length * cols);
  for (const [r, ids] of lists.entries()) {
    for (let i = 0; i < ids.length; i++) {
      const id = ids[i];
      if (!Number.isInteger(id) || id < 0 || id >= vocabularySize)
        throw new RefusedError(`${what} holds ${id}, which is no token.`);
      data[r * cols + i] = id;
    }
  }
  return { rows: lists.length, cols, data };
}

function sparseRow(given: unknown, cols: number): SparseRow {
  const { ids, values } = Object(given);
  if (!isNumbers(ids) || !isNumbers(values) || ids.length !== values.length || ids.length > cols)
    throw new RefusedError("A sparse row is { ids, values }: two lists of one length, no longer than the vocabulary.");
  return { ids, values };
}

function sparseRows(given: readonly unknown[], cols: number): Sparse {
  const rows = Array.from(given, (each) => sparseRow(each, cols));
  const longest = rows.reduce((most, { ids }) => Math.max(most, ids.length), 1);
  const [lists, values] = [rows.map(({ ids }) => ids), matrix(rows.length, longest)];
  for (const [r, each] of rows.entries()) values.data.set(each.values, r * longest);
  return { rows: rows.length, cols, ids: tokenRows(lists, longest, cols, "A sparse row"), values };
}

function tokensToPick(given: unknown, vocabularySize: number): IdMatrix {
  const lists = Array.isArray(given) ? Array.from(given, (item) => (typeof item === "number" ? [item] : item)) : [];
  const [rows, cols] = [lists.length, lists[0]?.length];
  const fits = cols >= 1 && cols <= vocabularySize && rows * vocabularySize <= MAX_NUMBERS;
  if (!fits || !lists.every((ids) => isNumbers(ids) && ids.length === cols))
    throw new RefusedError("pick() takes a token for each row, or a list of tokens for each, all of one length.");
  return tokenRows(lists, cols, vocabularySize, "pick()'s list");
}

function copyOf(value: unknown, vocabularySize: number): Matrix | Sparse {
  if (typeof value === "number") return matrix(1, 1, Float32Array.of(value));
  if (isNumbers(value) && value.length > 0) return matrix(value.length, 1, new Float32Array(value));
  if (Array.isArray(value) && value.length > 0 && value.length * vocabularySize <= MAX_NUMBERS)
    return sparseRows(value, vocabularySize);
  const { rows, cols, data } = Object(value);
  if (isNumbers(data) && data.length === rows * cols)
    return matrix(whole(rows, 1, "A number of rows"), whole(cols, 1, "A number of columns"), new Float32Array(data));
  throw new RefusedError(
    `A formula takes a number, a list of numbers, a matrix or sparse rows, with 1 to ${MAX_NUMBERS} entries.`,
  );
}

/** Reads the formulas of one request. A formula that is used twice becomes one term, and is computed once. */
export class TermReader {
  private readonly known = new Map<unknown, Term>();
  private visits = 0;

  constructor(private readonly vocabularySize: number) {}

  /** Only a result may be a ranking. */
  read(given: unknown, isResult = false): Term {
    const term = this.known.get(given) ?? this.copy(given);
    this.known.set(given, term);
    if (term.operator === "top" && !isResult)
      throw new RefusedError("What top() gives cannot be kept or computed with.");
    return term;
  }

  private copy(given: unknown): Term {
    if (++this.visits > MAX_TERMS) throw new RefusedError(`The formulas of one call may have ${MAX_TERMS} terms.`);
    const { operator, operands, detail } = Object(given) as { operator: Operator; operands: unknown; detail: unknown };
    if (!Object.hasOwn(OPERANDS, operator) || !Array.isArray(operands) || operands.length !== OPERANDS[operator])
      throw new RefusedError("Expected a formula. Start one with Formula.of().");
    const term = { operator, operands: Array.from(operands, (operand) => this.read(operand)) };
    switch (operator) {
      case "given":
        return { ...term, given: copyOf(detail, this.vocabularySize) };
      case "kept":
        return { ...term, name: checkName(detail) };
      case "gumbel":
      case "normal": {
        const { rows, seed, over } = Object(detail);
        if (over !== "tokens" && over !== "width") throw new RefusedError('Noise is over "tokens" or "width".');
        const overWidth = over === "width";
        return { ...term, count: whole(rows, 1, "A number of rows"), seed: whole(seed, 0, "A seed"), overWidth };
      }
      case "pick":
        return { ...term, picked: tokensToPick(detail, this.vocabularySize) };
      case "repeat":
      case "sumRepeats":
      case "top":
        return { ...term, count: whole(detail, 1, `The argument of ${operator}()`) };
      default:
        return term;
    }
  }
}
