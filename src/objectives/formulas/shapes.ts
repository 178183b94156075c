import { RefusedError } from "../meter/requests.ts";
import { MAX_NUMBERS, type Term } from "./terms.ts";

/** Over all the terms of a request: 16 GiB, of which only a few terms are held at a time. */
const MAX_REQUEST_NUMBERS = 16 * MAX_NUMBERS;

export interface Shape {
  readonly rows: number;
  readonly cols: number;
}

const show = ({ rows, cols }: Shape): string => `${rows} by ${cols}`;

function unchecked(
  { operator, held, given, picked, overWidth, count = 1 }: Term,
  [a, b]: readonly Shape[],
  table: Shape,
): Shape {
  const needColumns = (cols: number): void => {
    if (a.cols !== cols) throw new RefusedError(`${operator}() takes ${cols} columns, and got ${show(a)}.`);
  };
  if (given) return given;
  if (held) return held;
  if (picked) {
    needColumns(table.rows);
    if (picked.rows !== a.rows)
      throw new RefusedError(`pick() has tokens for ${picked.rows} rows, and got ${show(a)}.`);
    return picked;
  }
  if (b) {
    const fit = (x: number, y: number): number => {
      if (x === y || x === 1 || y === 1) return Math.max(x, y);
      throw new RefusedError(`${operator}() cannot join ${show(a)} with ${show(b)}.`);
    };
    return { rows: fit(a.rows, b.rows), cols: fit(a.cols, b.cols) };
  }
  switch (operator) {
    case "gumbel":
    case "normal":
    case "squaredLengths":
      return { rows: count, cols: overWidth ? table.cols : table.rows };
    case "sum":
    case "norm":
      return { rows: a.rows, cols: 1 };
    case "repeat":
      return { rows: a.rows * count, cols: a.cols };
    case "sumRepeats":
      if (a.rows % count !== 0) throw new RefusedError(`sumRepeats() cannot cut ${a.rows} rows into ${count} blocks.`);
      return { rows: a.rows / count, cols: a.cols };
    case "embed":
      needColumns(table.rows);
      return { rows: a.rows, cols: table.cols };
    case "dotEmbeddings":
      needColumns(table.cols);
      return { rows: a.rows, cols: table.rows };
    case "top":
      needColumns(table.rows);
      return a;
    default:
      return a;
  }
}

/** The shape of a term's result, given those of its operands and of the embedding table. */
function shapeOfTerm(term: Term, operands: readonly Shape[], table: Shape): Shape {
  const shape = unchecked(term, operands, table);
  if (shape.rows * shape.cols <= MAX_NUMBERS) return shape;
  throw new RefusedError(`${term.operator}() would give ${show(shape)}. A matrix may have ${MAX_NUMBERS} entries.`);
}

/** For `resolveTerms`, where only the shapes of the kept matrices are at hand. */
export function heldIn(shapes: ReadonlyMap<string, Shape>): (name: string) => Term | undefined {
  return (name) => (shapes.has(name) ? { operator: "given", operands: [], name, held: shapes.get(name) } : undefined);
}

/**
 * The terms with each kept matrix, or its initial value, put in its place. `shapes` has every term that they need,
 * after its operands. Refuses formulas whose shapes do not fit, before anything is computed.
 */
export function resolveTerms(
  terms: readonly Term[],
  kept: (name: string) => Term | undefined,
  table: Shape,
): { wanted: Term[]; shapes: Map<Term, Shape> } {
  const [shapes, resolved] = [new Map<Term, Shape>(), new Map<Term, Term>()];
  const resolve = (term: Term): Term => {
    const earlier = resolved.get(term);
    if (earlier) return earlier;
    const given = term.name === undefined ? undefined : kept(term.name);
    const operands = given ? [] : term.operands.map(resolve);
    const result = given ?? (term.operator === "kept" ? operands[0] : { ...term, operands });
    const operandShapes = result.operands.map((operand) => shapes.get(operand) as Shape);
    shapes.set(result, shapeOfTerm(result, operandShapes, table));
    resolved.set(term, result);
    return result;
  };
  const wanted = terms.map(resolve);
  const numbers = [...shapes.values()].reduce((total, { rows, cols }) => total + rows * cols, 0);
  if (numbers > MAX_REQUEST_NUMBERS)
    throw new RefusedError(`The terms of one call may have ${MAX_REQUEST_NUMBERS} entries in all, not ${numbers}.`);
  return { wanted, shapes };
}
