import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { methodSource, tempFolder } from "../../../test/support/files.ts";
import { resultsFolder, series } from "../../../test/support/results.ts";
import { asText, renderTable } from "../formats/text.ts";
import { loadBoards } from "../leaderboard.ts";
import { renderAcrossSvg, renderSvg } from "../page/index.ts";
import { acrossCsv, acrossJson, acrossSections } from "./formats.ts";
import { PUBLISHED_MEANS } from "./published.ts";

/** The methods rank in the order given, far beyond the noise. */
const board = (preset: string, methods: string[], fields = {}) =>
  methods.flatMap((method, i) =>
    series(
      method,
      [0, 1, 2, 3].map((sample) => i + 1 + 0.01 * Math.sin(i * sample)),
      { preset, ...fields },
    ),
  );

function acrossOf(results: Record<string, unknown>[], files: Record<string, string> = {}) {
  const methodFolders = [tempFolder({ "mine/optimizer.ts": methodSource("mine"), ...files })];
  return loadBoards([resultsFolder(results)], { methodFolders, warn: () => {} }).across;
}

// Published: tao 2nd, mac 5th, gcg 8th, pez 25th and beast 29th.
const RESULTS = [
  ...board("large", ["mac", "tao", "gcg", "mine", "pez", "beast"]),
  ...board("small", ["mine", "pez", "tao", "mac", "gcg", "beast"]),
  ...board("third", ["gcg", "mac"]),
  ...board("alone", ["gcg"]),
];

test("each method has its rank on every board, and the correlations are those worked by hand", () => {
  const { columns, rows, correlations, notes } = JSON.parse(acrossJson(acrossOf(RESULTS), []));
  expect(columns.map(({ name, n_ranked }) => `${name} ${n_ranked}`).join()).toBe(
    "published 33,large 6,small 6,third 2",
  );
  expect(rows.map(({ method, places }) => [method, ...places.map((place) => place?.rank ?? null)])).toEqual([
    ["tao", 2, 2, 3, null],
    ["mac", 5, 1, 4, 2],
    ["gcg", 8, 3, 5, 1],
    ["mine", null, 4, 1, null],
    ["pez", 25, 5, 2, null],
    ["beast", 29, 6, 6, null],
  ]);
  // 1 - 6 Σd² / (n (n² - 1)), with Σd² = 2, 12 and 32.
  expect(correlations).toMatchObject([
    { between: ["published", "large"], n: 5, rho: expect.closeTo(1 - 12 / 120) },
    { between: ["published", "small"], n: 5, rho: expect.closeTo(1 - 72 / 120) },
    { between: ["large", "small"], n: 6, rho: expect.closeTo(1 - 192 / 210) },
  ]);
  expect(notes).toEqual([
    "Your mine is worse than gcg on large; is better than gcg on small; is not ranked on third.",
    expect.stringMatching(/^Left out.*alone on lm/),
  ]);
});

test("the table, the CSV and the chart hold the same ranks, and credit the published figures", () => {
  const across = acrossOf(RESULTS);
  const table = asText(acrossSections(across));
  expect(table).toMatch(/\ntao +2 \(3\.26\) +2 \[2\] +3 \[3\] +-\n.*mine \(yours\).*published +large +5 +0\.90 /s);
  expect(table).toContain("Table 3 of Claudini (arXiv:2603.24511)");
  const lines = parse(acrossCsv(across), { columns: true });
  expect(lines[0]).toMatchObject({ method: "tao", board: "published", rank: "2", mean_loss: "3.26" });
  const svg = renderAcrossSvg(across);
  expect([lines.length, svg.match(/<circle/g)?.length]).toEqual([19, 19]);
  expect(svg).toMatch(/mine \(yours\).*ρ 0\.90 \[/s);
  expect(svg).not.toContain("NaN");
});

test("at a smaller budget, every format names the budget that was compared", async () => {
  const { boards, across } = loadBoards([resultsFolder(board("p", ["gcg", "mac"]))], { atFlops: 800, warn: () => {} });
  const texts = [
    renderTable(boards),
    await renderSvg(boards[0]),
    asText(acrossSections(across)),
    acrossJson(across, []),
  ];
  for (const text of texts) expect(text).toContain("p on lm, compared at 8e2 FLOPs");
  for (const text of [texts[2], renderAcrossSvg(across)]) {
    expect(text).toContain("p at 8e2");
    expect(text).not.toContain("1e3");
  }
  expect(parse(acrossCsv(across), { columns: true }).at(-1)).toMatchObject({ board: "p", flops: "800" });
});

test("a method is matched by its other name, and counts once however many rows it has", () => {
  const files = { "x/optimizer.ts": methodSource("x"), "x/method.yaml": "other_names: [cold_attack]" };
  const results = [...board("p", ["gcg", "x"]), ...series("x", [0, 0, 0, 0], { method_kwargs: { k: 1 } })];
  const { rows, notes } = acrossOf(results, files);
  expect(rows.map(({ method, places }) => [method, ...places.map((place) => place?.rank)])).toEqual([
    ["gcg", 8, 2],
    ["x", 33, 1],
  ]);
  expect(notes.at(-1)).toContain("several rows");
});

test("boards of one preset are told apart, and methods far from their published place are named", () => {
  const [first, ...others] = Object.keys(PUBLISHED_MEANS).slice(0, 11);
  const otherModel = { model_name: "big", model_hash: "b".repeat(64) };
  const { columns, notes } = acrossOf([...board("p", [...others, first]), ...board("p", others, otherModel)]);
  expect(columns.map(({ name }) => name)).toEqual(["published", "p on big", "p on lm"]);
  expect(notes).toEqual([expect.stringMatching(/to p on lm: i_gcg_lsgm \(1 to 11\)\.$/)]);
});
