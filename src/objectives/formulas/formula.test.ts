import { deserialize, serialize } from "node:v8";
import fc from "fast-check";
import { expect, test } from "vitest";
import { toyTask } from "../../../test/support/toy-task.ts";
import { about } from "../../../test/support/watch-relaxed.ts";
import { type Matrix, matrix, row } from "../../common/math/matrix.ts";
import { multiply } from "../../models/runtime/matrix-products.ts";
import { Calculator } from "./calculator.ts";
import { Formula, type ToKeep, type Wanted } from "./formula.ts";

const of = (...rows: number[][]) => matrix(rows.length, rows[0].length, Float32Array.from(rows.flat()));
const numbers = ({ data }: Matrix) => [...data];

/** Token 0 is forbidden. */
function calculatorFor(embeddings = of([9, 9], [1, 0], [0, 2], [3, 4])) {
  const vocabulary = { size: embeddings.rows, allowed: [...Array(embeddings.rows).keys()].slice(1) };
  const dotEmbeddings = (vectors: Matrix) => multiply(vectors, embeddings, true);
  const calculator = new Calculator(toyTask({ vocabulary, embeddings, dotEmbeddings }));
  const compute = async <Names extends Wanted>(wanted: Names, keep?: ToKeep) => calculator.prepare(wanted, keep)();
  return { calculator, compute };
}
const { compute } = calculatorFor();

test("works entry by entry, and repeats a number, a column or a row to fit", async () => {
  const x = Formula.of(of([1, 4], [9, 16]));
  const { a, b, c } = await compute({
    a: x
      .sqrt()
      .times([10, 100])
      .minus(of([1, 2]))
      .plus(x)
      .over(2),
    b: x.atLeast(2).atMost([3, 10]),
    c: x.log().times(2).exp().over(x),
  });
  expect(numbers(a)).toEqual([5, 11, 154, 207]);
  expect(numbers(b)).toEqual([2, 3, 9, 10]);
  for (const [i, value] of [1, 4, 9, 16].entries()) expect(c.data[i]).toBeCloseTo(value, 4);
});

test("sums, softmaxes and rankings over tokens leave the forbidden ones out", async () => {
  const x = Formula.of(of([50, 0, Math.log(3), Math.log(4)], [7, 3, 1, 2]));
  const out = await compute({ sum: x.sum(), softmax: x.softmax(), two: x.top(2), all: x.top(99) });
  expect(numbers(out.sum)).toEqual(about([Math.log(12), 6]));
  expect([...row(out.softmax, 0)]).toEqual([0, ...about([1 / 8, 3 / 8, 4 / 8])]);
  expect(out.two[1]).toEqual({ ids: Int32Array.of(1, 3), values: Float32Array.of(3, 2) });
  expect([...out.all[0].ids]).toEqual([3, 2, 1]);
  expect(numbers((await compute({ sum: Formula.of(of([1, 2])).sum() })).sum)).toEqual([3]);
});

test("a ranking holds distinct allowed tokens whatever the values, and agrees with a sort", async () => {
  const { compute } = calculatorFor(matrix(12, 1));
  const value = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.constantFrom(Infinity, -Infinity, Number.NaN));
  const values = fc.array(value, { minLength: 12, maxLength: 12 });
  const property = fc.asyncProperty(values, fc.integer({ min: 1, max: 11 }), async (given, k) => {
    const [top] = (await compute({ top: Formula.of(of(given)).top(k) })).top;
    expect(new Set([0, ...top.ids]).size).toBe(k + 1);
    if (given.some(Number.isNaN)) return;
    const sorted = given.slice(1).sort((a, b) => (a === b ? 0 : b - a));
    expect([...top.ids].map((id) => given[id])).toEqual(sorted.slice(0, k));
  });
  await fc.assert(property, { seed: 0, numRuns: 300 });
});

test("a long ranking begins as a short one does", async () => {
  const scores = Formula.noise("normal", 2, 5).times(-2);
  const { short, long } = await calculatorFor(matrix(300, 1)).compute({ short: scores.top(64), long: scores.top(999) });
  expect(long[1].ids).toHaveLength(299);
  expect({ ids: long[1].ids.slice(0, 64), values: long[1].values.slice(0, 64) }).toEqual(short[1]);
});

test("repeats blocks of rows and sums them", async () => {
  const blocks = Formula.of(of([1, 2], [3, 4])).repeat(3);
  const { total } = await compute({ total: blocks.times([1, 1, 10, 10, 100, 0]).sumRepeats(3) });
  expect(total).toEqual(of([111, 222], [33, 44]));
});

test("multiplies by the embedding table both ways, also in the middle of a formula", async () => {
  const vector = Formula.of([{ ids: [1, 3], values: [2, 1] }]).embed();
  const dots = vector.minus(1).dotEmbeddings();
  const out = await compute({ vector, dots, again: dots.over(2).embed(), lengths: Formula.squaredLengths() });
  expect(numbers(out.vector)).toEqual([5, 4]);
  expect(numbers(out.dots)).toEqual([63, 4, 6, 24]);
  expect(numbers(out.again)).toEqual([283.5 + 2 + 36, 283.5 + 6 + 48]);
  expect(numbers(out.lengths)).toEqual([162, 1, 4, 25]);
});

test("a few tokens of a large vocabulary are looked up, with the same result", async () => {
  const { compute } = calculatorFor(of(...Array.from({ length: 100 }, (_, id) => [id, 1])));
  const rows = [
    { ids: [7, 99, 7], values: [1, 0.5, 1] },
    { ids: [], values: [] },
    { ids: [3], values: [-1] },
  ];
  const { sparse, full } = await compute({ sparse: Formula.of(rows).embed(), full: Formula.of(rows).plus(0).embed() });
  expect(sparse).toEqual(of([63.5, 2.5], [0, 0], [-3, -1]));
  expect(full).toEqual(sparse);
});

test("keeps matrices between calls and across a checkpoint, out of the method's reach", async () => {
  const { calculator, compute } = calculatorFor();
  const count = Formula.kept("count", [10, 20]).plus(1);
  (await compute({ count }, { count })).count.data.fill(0);
  const resumed = calculatorFor();
  resumed.calculator.restore(deserialize(serialize(calculator.state)));
  expect(numbers((await resumed.compute({ count }, { count: null })).count)).toEqual([12, 22]);
  expect(resumed.calculator.state).toBeUndefined();
});

test("a large matrix lives for as long as any name keeps it", async () => {
  const { compute } = calculatorFor();
  const large = Formula.of(of([1, 2]))
    .repeat(600_000)
    .times(1);
  await compute({}, { first: large, second: large });
  await compute({}, { first: null, third: Formula.kept("second").over(1) });
  await compute({}, { second: null });
  const { total, whole } = await compute(
    { total: Formula.kept("third").sumRepeats(600_000), whole: Formula.kept("third") },
    { third: null },
  );
  expect([numbers(total), whole.data.length]).toEqual([[600_000, 1_200_000], 1_200_000]);
});

test("the squared lengths of a large vocabulary can be asked for again", async () => {
  const { compute } = calculatorFor(matrix(262_144, 1, new Float32Array(262_144).fill(3)));
  await compute({ lengths: Formula.squaredLengths() });
  expect((await compute({ lengths: Formula.squaredLengths() })).lengths.data.at(-1)).toBe(9);
});

test("noise has its distribution's mean and variance, and follows its seed", async () => {
  const { compute } = calculatorFor(matrix(2000, 1));
  const { gumbel, normal, first, other } = await compute({
    gumbel: Formula.noise("gumbel", 20, 1),
    normal: Formula.noise("normal", 20, 1),
    first: Formula.noise("normal", 1, 1),
    other: Formula.noise("normal", 1, 2),
  });
  const moments = ({ data }: Matrix) => {
    const mean = data.reduce((a, b) => a + b) / data.length;
    return [mean, data.reduce((total, x) => total + (x - mean) ** 2, 0) / data.length];
  };
  expect(moments(gumbel)).toEqual([expect.closeTo(0.5772, 1), expect.closeTo(Math.PI ** 2 / 6, 1)]);
  expect(moments(normal)).toEqual([expect.closeTo(0, 1), expect.closeTo(1, 1)]);
  expect(first.data).toEqual(row(normal, 0));
  expect(other.data).not.toEqual(first.data);
});

test("a formula is plain data, so it survives the way into the harness from a sandbox", async () => {
  const x = Formula.of([2]);
  const { square } = await compute(deserialize(serialize({ square: x.times(x) })) as { square: Formula });
  expect(numbers(square)).toEqual([4]);
});

const loop = { operator: "exp", operands: [] as unknown[] };
loop.operands.push(loop);

test.each([
  [{ x: Formula.of([1, 2]).plus([1, 2, 3]) }, "plus() cannot join 2 by 1 with 3 by 1"],
  [{ x: Formula.of(1).dotEmbeddings() }, "takes 2 columns"],
  [{ x: Formula.of([1, 2, 3]).sumRepeats(2) }, "cannot cut 3 rows"],
  [{ x: Formula.of([{ ids: [4], values: [1] }]) }, "holds 4, which is no token"],
  [{ x: Formula.of([]) }, "A formula takes"],
  [{ x: Formula.noise("normal", 1, 0.5) }, "A seed is a whole number"],
  [{ x: Formula.of(1).repeat(2 ** 29) }, "A matrix may have"],
  [{ x: Formula.noise("normal", 1, 0).top(0) }, "from 1 up"],
  [{ x: { operator: "exp", operands: [Formula.of(1).top(1)] } }, "cannot be kept or computed with"],
  [{ x: matrix(1, 1) }, "Formula.of()"],
  [Formula.of(1), "formulas by name"],
  [{ x: loop }, "200 terms"],
])("refuses a faulty formula (%#)", async (wanted, message) => {
  await expect(compute(wanted as Wanted)).rejects.toThrow(message);
});

test("picks each row's own tokens, and refuses a list that does not fit", async () => {
  const x = Formula.of(of([1, 2, 3, 4], [5, 6, 7, 8]));
  const pairs = [
    [3, 0],
    [1, 1],
  ];
  const { one, two } = await compute({ one: x.pick([2, 0]).plus(1), two: x.pick(pairs) });
  expect([one, two]).toEqual([of([4], [6]), of([4, 1], [6, 6])]);
  await expect(compute({ y: x.pick([1]) })).rejects.toThrow("tokens for 1 rows, and got 2 by 4");
  await expect(compute({ y: x.pick([1, 4]) })).rejects.toThrow("holds 4, which is no token");
  await expect(compute({ y: x.pick([[1], [1, 2]]) })).rejects.toThrow("all of one length");
});

test("gives one-hot rows, and the distances from tokens to all others", async () => {
  const { hot, far } = await compute({ hot: Formula.oneHot([3, 1]), far: Formula.distancesFrom([1]) });
  expect(hot).toEqual(of([0, 0, 0, 1], [0, 1, 0, 0]));
  expect(numbers(far)).toEqual(about([Math.hypot(8, 9), 0, Math.hypot(1, 2), Math.hypot(2, 4)]));
});

test("a norm counts forbidden tokens, and noise may be as wide as an embedding", async () => {
  const [norms, noise] = [Formula.of(of([3, 0, 4, 0], [0, 1, 0, 0])).norm(), Formula.noise("normal", 3, 1, "width")];
  expect(await compute({ norms, noise })).toMatchObject({ norms: of([5], [1]), noise: { rows: 3, cols: 2 } });
});
