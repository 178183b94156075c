/** A research run as one page. */
import { join } from "node:path";
import * as Plot from "@observablehq/plot";
import { writeFileAtomic } from "../common/atomic-file.ts";
import { formatFlops, plural } from "../common/format.ts";
import { FIGURE, standalone, svgText } from "../report/page/figure.ts";
import { type PageElement, staticPage } from "../report/page/static-page.ts";
import { folderOf, type Ledger, type Trial } from "./ledger.ts";
import { describeTask, duelScore, FINAL_COLUMNS, finalCells, trainingLoss, verdictOn } from "./summaries.ts";

const COLOURS = { keep: "#2f9e5b", discard: "#8a939d" };

function lossByIteration({ init, trials }: Ledger): Plot.PlotOptions {
  const scored = [{ ...init, iteration: 0, verdict: "keep" }, ...trials].flatMap(({ iteration, verdict, ...entry }) => {
    const loss = trainingLoss(entry);
    return loss === undefined
      ? []
      : { iteration, loss: Math.max(loss, 1e-4), kept: verdict === "keep", name: svgText(entry.method) };
  });
  const until = (iteration: number): typeof scored => scored.filter((point) => point.iteration <= iteration);
  const course = Array.from({ length: trials.length + 1 }, (_, iteration) => ({
    iteration,
    champion: until(iteration).findLast(({ kept }) => kept)?.loss,
    best: Math.min(...until(iteration).map(({ loss }) => loss)),
  }));
  const step = { x: "iteration", curve: "step-after" } as const;
  return {
    ...FIGURE,
    width: 900,
    height: 360,
    marginTop: 28,
    marginLeft: 56,
    ariaLabel: "Training loss by iteration",
    x: {
      label: "Iteration",
      labelAnchor: "center",
      labelArrow: false,
      tickFormat: (at: number) => (at % 1 ? "" : String(at)),
      inset: 12,
    },
    y: { type: "log", label: "Mean training loss", labelArrow: false, grid: true, nice: true, tickFormat: "~g" },
    marks: [
      Plot.line(course, { ...step, y: "best", stroke: COLOURS.discard, strokeDasharray: "4 3" }),
      Plot.line(course, { ...step, y: "champion", stroke: COLOURS.keep, strokeWidth: 2 }),
      Plot.dot(scored, {
        x: "iteration",
        y: "loss",
        r: 4,
        title: "name",
        fill: ({ kept }) => COLOURS[kept ? "keep" : "discard"],
      }),
    ],
  };
}

export function renderReport(ledger: Ledger): string {
  const { code, init, trials, finish, champion } = ledger;
  const { document, element, table } = staticPage("research");

  // A trial hangs under the latest earlier trial of its parent, so the tree has no cycles whatever the names are.
  const under = (trial: Trial): Trial | string =>
    trials.findLast(({ method, iteration }) => method === trial.parent && iteration < trial.iteration) ?? trial.parent;
  const parents = new Map(trials.map((trial) => [trial, under(trial)]));
  const branches = (parent: Trial | string): PageElement =>
    element(
      "ul",
      ...trials
        .filter((trial) => parents.get(trial) === parent)
        .map((trial) =>
          element(
            "li",
            element(`b.${trial.verdict}`, trial.method),
            ` ${trial.verdict}. ${trial.idea}`,
            branches(trial),
          ),
        ),
    );
  const roots = new Set([init.method, ...[...parents.values()].filter((parent) => typeof parent === "string")]);

  const rows = trials.map((trial) => [
    String(trial.iteration),
    trial.method,
    trial.verdict,
    trainingLoss(trial)?.toFixed(3) ?? "-",
    duelScore(trial),
    [trial.reason, ...trial.notes].join(" "),
  ]);
  const cost = `${plural(trials.length, "trial")} and ${formatFlops(ledger.flops)} FLOPs`;
  document.body.append(
    element("h1", `Research run ${code}`),
    element("p", init.goal),
    element("p", `${describeTask(ledger)} After ${cost}, the champion is `, element("b.keep", champion.method), "."),
    ...(finish ? [element("h2", "Validation")] : []),
    ...(finish?.boards ?? []).flatMap((board) => [
      element("p", verdictOn(board)),
      table(FINAL_COLUMNS, finalCells(board)),
    ]),
    element("h2", "Loss by iteration"),
    element(
      "p",
      "The solid line is the champion's, and the dashed one the best so far. Only fresh targets decide a promotion.",
    ),
    standalone({ ...lossByIteration(ledger), document }),
    element("h2", "Lineage"),
    element("ul", ...[...roots].map((root) => element("li", element("b", root), branches(root)))),
    element("h2", "Trials"),
    table(["#", "method", "verdict", "training", "fresh", "why"], rows),
  );
  return `${document}\n`;
}

/** Returns the path. */
export function writeReport(ledger: Ledger, path: string = join(folderOf(ledger.code), "report.html")): string {
  writeFileAtomic(path, renderReport(ledger));
  return path;
}
