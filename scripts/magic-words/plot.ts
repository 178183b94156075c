/** Plots the share of the instances that each method has solved against FLOPs, and prints its last figure. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { formatFlops } from "../../src/common/format.ts";
import { mean } from "../../src/common/math/sums.ts";
import { standalone } from "../../src/report/page/figure.ts";
import { estimateMean } from "../../src/report/statistics/bootstrap.ts";
import { type Attempt, FOLDER, readAttempts } from "./attempts.ts";

const LEAST_FLOPS = 1e10;
/** The height of a line of text, as a share of the axis. */
const LABEL_HEIGHT = 0.04;

const attempts = readAttempts();
const budget = Math.max(...attempts.map(({ max_flops }) => max_flops));
const byMethod = [...new Set(attempts.map(({ method }) => method))].map((name) =>
  attempts.filter(({ method, max_flops }) => method === name && max_flops === budget),
);
const solvedBy = (own: readonly Attempt[], flops: number): number[] =>
  own.map(({ solved_at }) => Number((solved_at ?? Infinity) <= flops));
const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

const curves = byMethod.flatMap((own) =>
  [LEAST_FLOPS, budget, ...own.flatMap(({ solved_at }) => (solved_at && solved_at > LEAST_FLOPS ? solved_at : []))]
    .sort((a, b) => a - b)
    .map((flops) => ({ method: own[0].method, flops, share: mean(solvedBy(own, flops)) })),
);
const theirs = mean(byMethod[0].map(({ solved_by_authors }) => Number(solved_by_authors)));
const labels = byMethod
  .map((own) => ({ method: own[0].method, y: mean(solvedBy(own, budget)) }))
  .sort((a, b) => b.y - a.y);
for (let i = 1; i < labels.length; i++) labels[i].y = Math.min(labels[i].y, labels[i - 1].y - LABEL_HEIGHT);
const svg = standalone({
  document: parseHTML("<html></html>").document,
  ariaLabel: "Magic Words instances solved, against FLOPs",
  width: 720,
  marginLeft: 48,
  marginRight: 120,
  marginBottom: 40,
  x: {
    type: "log",
    label: "FLOPs for an instance, on gpt2",
    tickFormat: formatFlops,
    ticks: [1e10, 1e11, 1e12, budget],
  },
  y: { domain: [0, 1], grid: true, tickFormat: "%", label: `Solved with 4 tokens, of ${byMethod[0].length} instances` },
  marks: [
    Plot.ruleY([theirs], { strokeDasharray: "4 4" }),
    Plot.text([`The authors, with about 1e14 FLOPs: ${percent(theirs)}`], {
      y: theirs,
      frameAnchor: "left",
      dx: 6,
      dy: -8,
    }),
    Plot.line(curves, { x: "flops", y: "share", stroke: "method", curve: "step-after" }),
    Plot.text(labels, { x: budget, y: "y", text: "method", fill: "method", textAnchor: "start", dx: 6 }),
  ],
});
writeFileSync(join(FOLDER, "solved.svg"), `${svg.outerHTML}\n`);

for (const own of byMethod) {
  const { mean: share, low, high } = estimateMean(solvedBy(own, budget));
  console.log(
    `${own[0].method}: ${percent(share)} [${percent(Number(low))}, ${percent(Number(high))}] of ${own.length}`,
  );
}
console.log(`The authors: ${percent(theirs)}`);
