/** No row can move another's figures, or gain a rank, by the runs that it leaves out, fails or adds. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { madeUpRun } from "../../../test/support/made-up-board.ts";
import { Rng } from "../../common/math/rng.ts";
import { compareBoards } from "../across/across.ts";
import type { Entry } from "../results/entry.ts";
import { groupExperiments } from "../results/experiments.ts";
import { KnownMethods } from "../results/known-methods.ts";
import type { Board, Pair } from "./board.ts";
import { buildBoard } from "./build-board.ts";

const known = new KnownMethods([], () => {});

const grid = (samples: number, seeds: number): Pair[] =>
  Array.from({ length: samples * seeds }, (_, i) => ({ sample: Math.floor(i / seeds), seed: i % seeds }));

/** A row's loss on a pair is always the same. Those that cheat are far better than the others. */
function entry(method: string, { sample, seed }: Pair, fails = false): Entry {
  const loss = new Rng(method, sample, seed).float() + (method.startsWith("cheat") ? 0 : 1 + Number(method[1]) / 3);
  return {
    ...{ path: "", method, methodKwargs: {}, methodHash: null, rulesVersion: null },
    ...{ preset: "p", model: "lm", modelHash: null, settings: {}, budget: 1000 },
    outcome: fails ? { sample, seed, cause: "oops" } : madeUpRun(sample, [[100, loss, ""]], { seed }),
  };
}

const rowsOn = (pairs: Pair[], count: number) =>
  Array.from({ length: count }, (_, i) => pairs.map((pair) => entry(`m${i}`, pair))).flat();

const boardOf = (entries: Entry[], preset?: Pair[]): Board =>
  buildBoard(groupExperiments(entries, false)[0], { known, presetPairs: () => preset });

function figuresOf(board: Board) {
  const { columns, rows, agreements } = compareBoards([board], (name) => name);
  const { pairs, baseline, reachLoss } = board;
  return { pairs, baseline, reachLoss, ranked: board.rows.filter(({ rank }) => rank), columns, rows, agreements };
}

const check = <T>(arbitrary: fc.Arbitrary<T>, holds: (value: T) => void) =>
  fc.assert(fc.property(arbitrary, holds), { seed: 26, numRuns: 40 });

const [samples, seeds] = [fc.integer({ min: 3, max: 5 }), fc.integer({ min: 1, max: 3 })];
const fate = fc.constantFrom("finished", "finished", "failed", "deleted");
/** What became of each run of a cheat. One of them, at least, is not finished. */
const cheat = fc.record({
  fates: fc.array(fate, { minLength: 15, maxLength: 15 }),
  lost: fc.nat(),
  leavesNote: fc.boolean(),
});

function cheatOn(pairs: Pair[], { fates, lost, leavesNote }, i: number): Entry[] {
  return pairs.flatMap((pair, at) => {
    const fate = at === lost % pairs.length ? (leavesNote ? "failed" : "deleted") : fates[at];
    return fate === "deleted" ? [] : entry(`cheat${i}`, pair, fate === "failed");
  });
}

test("under a preset, any number of rows with missing, failed or added runs change nothing, and get no rank", () => {
  const cheats = fc.array(cheat, { minLength: 1, maxLength: 4 });
  const honest = fc.integer({ min: 1, max: 3 });
  check(fc.tuple(samples, seeds, honest, cheats, fc.boolean()), ([samples, seeds, honest, cheats, addsRuns]) => {
    const pairs = grid(samples, seeds);
    const added = addsRuns
      ? grid(samples + 2, seeds + 1).filter((pair) => pair.sample >= samples || pair.seed >= seeds)
      : [];
    // Each comes twice, since rows that agree must not outvote the preset.
    const others = [...cheats, ...cheats].flatMap((one, i) => [
      ...cheatOn(pairs, one, i),
      ...added.map((pair) => entry(`cheat${i}`, pair)),
    ]);
    const rows = rowsOn(pairs, honest);
    expect(figuresOf(boardOf([...others, ...rows], pairs))).toEqual(figuresOf(boardOf(rows, pairs)));
  });
});

test("with no preset, so does one such row beside one complete row, and any number beside two", () => {
  const cheats = fc.array(cheat, { minLength: 1, maxLength: 4 });
  check(fc.tuple(samples, seeds, cheats), ([samples, seeds, cheats]) => {
    const pairs = grid(samples, seeds);
    const others = (cheats.length > 1 ? [...cheats, ...cheats] : cheats).flatMap((one, i) => cheatOn(pairs, one, i));
    const rows = rowsOn(pairs, Math.min(2, cheats.length));
    expect(figuresOf(boardOf([...others, ...rows]))).toEqual(figuresOf(boardOf(rows)));
  });
});

test("a row that adds targets or seeds is ranked as if it had not", () => {
  const more = fc.integer({ min: 0, max: 2 });
  check(fc.tuple(samples, seeds, more, more, fc.boolean()), ([samples, seeds, moreSamples, moreSeeds, hasPreset]) => {
    const pairs = grid(samples, seeds);
    const standings = (own: Pair[]) => {
      const entries = [...own.map((pair) => entry("cheat", pair)), ...rowsOn(pairs, hasPreset ? 1 : 2)];
      return boardOf(entries, hasPreset ? pairs : undefined).rows.map(({ uncounted, ...row }) => row);
    };
    expect(standings(grid(samples + moreSamples, seeds + moreSeeds))).toEqual(standings(pairs));
  });
});

test("where the rows have more seeds than their preset, one that drops some changes nothing either", () => {
  check(fc.tuple(samples, cheat), ([samples, one]) => {
    const [preset, pairs] = [grid(samples, 1), grid(samples, 3)];
    const further = pairs.filter(({ seed }) => seed > 0);
    const others = [...preset.map((pair) => entry("cheat0", pair)), ...cheatOn(further, one, 0)];
    const before = figuresOf(boardOf(rowsOn(pairs, 2), preset));
    expect(before.pairs).toEqual(pairs);
    expect(figuresOf(boardOf([...others, ...rowsOn(pairs, 2)], preset))).toEqual(before);
  });
});

test("two copies with the same picked runs do not outvote one complete row", () => {
  const pairs = grid(5, 1);
  const picked = ["cheat0", "cheat1"].flatMap((method) => [0, 3].map((i) => entry(method, pairs[i])));
  expect(boardOf([...picked, ...rowsOn(pairs, 1)]).rows.map(({ rank }) => rank)).toEqual([1, null, null]);
});

test("ties go both ways, and agree with the corrected p against the baseline", () => {
  check(fc.tuple(fc.integer({ min: 3, max: 8 }), fc.integer({ min: 3, max: 7 })), ([samples, count]) => {
    const { rows, baseline } = boardOf(rowsOn(grid(samples, 1), count));
    const base = rows.findIndex(({ label }) => label === baseline);
    for (const [i, { ties, difference }] of rows.entries()) {
      expect(ties?.rows).toEqual([...rows.keys()].filter((j) => rows[j].ties?.rows.includes(i)));
      if (difference) expect(ties?.rows.includes(base)).toBe(Number(difference.pHolm) >= 0.05);
    }
  });
});
