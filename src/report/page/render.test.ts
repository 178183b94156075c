import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { largeBoard, madeUpBoard, madeUpRow, madeUpRun } from "../../../test/support/made-up-board.ts";
import { renderHtml, renderSvg } from "./index.ts";
import { packBoards } from "./pack.ts";

const MARKUP = "</script><!--<img src=x>";
const marked = madeUpBoard([madeUpRow(MARKUP, 1, [madeUpRun(0, [[0, 1, MARKUP]])])], { title: MARKUP });

test("the SVG names the first eight methods and the baseline, each with a band", async () => {
  const svg = await renderSvg(largeBoard(12, 3, 5));
  const legend = [...svg.matchAll(/>method_(\d+)[^<]*<\/text>/g)].map(([, number]) => Number(number));
  expect(legend).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 12]);
  expect(svg.match(/aria-label="area"/g)).toHaveLength(9);
  expect(svg).not.toContain("NaN");
});

test("the SVG ends at a smaller budget, and says when it has nothing to show", async () => {
  const cut = await renderSvg({ ...largeBoard(2, 2, 5), atFlops: 1e10 });
  expect(cut).not.toContain(">1e11<");
  expect(await renderSvg(madeUpBoard([]))).toContain("No traces to plot");
});

test("markup in a board is in neither file as markup", async () => {
  expect(await renderSvg(marked)).not.toContain("<img");
  expect(await renderHtml([marked])).not.toContain("<img");
});

test("a long trace is thinned, and keeps its ends", () => {
  const board = largeBoard(1, 1, 2000);
  const { texts } = board.rows[0].runs[0].trace;
  const [run] = JSON.parse(String(gunzipSync(Buffer.from(packBoards([board])[0].rows[0].packedRuns, "base64"))));
  expect([run.points, run.trace.texts.length]).toEqual([2000, 500]);
  expect([run.trace.texts[0], run.trace.texts[499]]).toEqual([texts[0], texts[1999]]);
});
