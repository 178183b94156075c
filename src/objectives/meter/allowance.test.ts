import { expect, test } from "vitest";
import { PASS, toyTask } from "../../../test/support/toy-task.ts";
import { matrix } from "../../common/math/matrix.ts";
import { Formula } from "../formulas/formula.ts";
import type { Objective } from "../objective.ts";
import { RefusedError } from "../refused-error.ts";
import { Meter } from "./meter.ts";

/** The budget pays for 10 tokens, and 256 spare passes over 3 make 778. The vocabulary has 10 tokens. */
const TOKENS = 778;
const TEXT = TOKENS * (4096 + 64 * 3);

const meterOn = (task = toyTask()) =>
  new Meter(task, { start: { ids: [9, 9, 9], loss: 27 }, maxFlops: PASS, onExhausted() {} });
const quiet = toyTask({ size: { parameters: 1, prefixTokens: 0, passTokens: 10 }, encode: () => [], decode: () => "" });
const rows = (count: number) => matrix(count, 1);
const sparse = (count: number, ids: number[]) => Formula.of(Array(count).fill({ ids, values: ids.map(() => 1) }));

/** Each row asks for so much, and docs/reference/rules.md allows so much. */
test.each<[string, (objective: Objective, amount: number) => Promise<unknown>, number]>([
  ["dotEmbeddings", (o, n) => o.dotEmbeddings(rows(n)), 4 * TOKENS],
  ["a formula's dotEmbeddings", (o, n) => o.compute({ a: Formula.of(rows(n)).dotEmbeddings() }), 4 * TOKENS],
  ["a formula's embed", (o, n) => o.compute({}, { a: Formula.of(matrix(n, 10)).embed() }), 4 * TOKENS],
  ["embed of two tokens a row", (o, n) => o.compute({ a: sparse(n, [1, 2]).embed() }), 4 * TOKENS],
  ["other formulas", (o, n) => o.compute({ a: Formula.of(matrix(n, 10)).exp() }), (128 * TOKENS) / 2],
  ["encode", (o, n) => o.encode("x".repeat(8 * n)), TEXT],
  ["decode", (o, n) => o.decode(Array(n)), TEXT],
])("%s is free up to its allowance, and then refused", async (_name, ask, allowed) => {
  const meter = meterOn(quiet);
  await expect(ask(meter.objective, allowed + 1)).rejects.toThrow(RefusedError);
  await ask(meter.objective, allowed - 1);
  await ask(meter.objective, 1);
  await expect(ask(meter.objective, 1)).rejects.toThrow("would pass the allowance");
  expect(meter.spent).toBe(0n);
});

test("looking up single tokens counts as entries, and not as products", async () => {
  const { objective } = meterOn(quiet);
  await objective.compute({ a: sparse(4 * TOKENS + 1, [1]).embed() });
  await expect(objective.compute({ a: sparse(128 * TOKENS, [1]).embed() })).rejects.toThrow("entries of matrices");
});

test("copies of the table run out", async () => {
  const { objective } = meterOn(toyTask({ embeddings: matrix(10, 8) }));
  for (let i = 0; i < (128 * TOKENS) / 8; i++) await objective.embeddings();
  await expect(objective.embeddings()).rejects.toThrow(/allowance for .*embeddings\(\)/);
});

test("candidates that the filter rejects count as text", async () => {
  const { objective } = meterOn({ ...quiet, accepts: () => false });
  await objective.decode(Array(TEXT - 2));
  expect(await objective.losses(Array(2).fill([1, 1, 1]))).toEqual([Infinity, Infinity]);
  await expect(objective.losses([[1, 1, 1]])).rejects.toThrow("rejected candidates");
});

test("a resumed run gets no new allowance, unless its checkpoint has no count", async () => {
  const [first, second, third] = [meterOn(quiet), meterOn(quiet), meterOn(quiet)];
  await first.objective.dotEmbeddings(rows(4 * TOKENS));
  await second.restore(first.state);
  await expect(second.objective.dotEmbeddings(rows(1))).rejects.toThrow("allowance");
  await third.restore({ ...first.state, free: undefined });
  expect(await third.objective.dotEmbeddings(rows(1))).toMatchObject({ rows: 1, cols: 10 });
});
