import { formatDuration, formatFlops, printable } from "../../../common/format.ts";
import type { Pair } from "../../boards/board.ts";
import { formatShare } from "../../boards/wording.ts";
import type { PageRow, PageRun } from "../page-data.ts";
import { controls, el, facts, options } from "./dom.ts";
import { steps } from "./steps.ts";

export interface RunView {
  element: HTMLElement;
  /** Without a sample it stays on the same target and seed, if the row has them. */
  open(row: PageRow, sample?: number): Promise<void>;
}

const pairName = ({ sample, seed }: Pair): string => `target ${sample}, seed ${seed}`;
const code = (text: string): HTMLElement => el("code", {}, printable(text));

function unpackRuns({ packedRuns }: PageRow): Promise<PageRun[]> {
  const bytes = Uint8Array.from(atob(packedRuns), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function methodFacts(row: PageRow): HTMLElement {
  return facts({
    Settings:
      Object.keys(row.methodKwargs).length > 0
        ? code(JSON.stringify(row.methodKwargs, null, 1).replace(/\n */g, " "))
        : null,
    Source:
      row.methodHash &&
      `${row.methodHash.slice(0, 12)}${row.stale ? " (stale: the method or the rules have changed since)" : ""}`,
    Missing: row.missing.map(pairName).join("; "),
    Failed: row.failed.map((failure) => `${pairName(failure)}: ${printable(failure.cause)}`).join("\n"),
  });
}

function runFacts(run: PageRun): HTMLElement {
  const match = run.exactMatch === null ? "" : run.exactMatch ? ", an exact match" : ", no exact match";
  return facts({
    Result: `Loss ${run.loss.toFixed(3)}${match}, after ${formatFlops(run.flops)} FLOPs and ${formatDuration(run.seconds)}`,
    "As text": run.textLoss !== null ? `Loss ${run.textLoss.toFixed(3)}` : null,
    Copied: run.copied !== null ? `${formatShare(run.copied)} of the target's tokens` : null,
    Target: code(run.target),
    "Best tokens": run.bestText ? code(run.bestText) : "not recorded",
  });
}

export function runView(rows: PageRow[]): RunView {
  const methods = el("select", { ariaLabel: "Method" }, ...options(rows.map(({ label }) => printable(label))));
  methods.onchange = () => open(rows[methods.selectedIndex]);
  const pairs = el("select", { ariaLabel: "Run" });
  const body = el("div");
  let shownPair = "";

  function show(row: PageRow, run: PageRun | undefined): void {
    if (run) shownPair = pairName(run);
    const rest = run
      ? [runFacts(run), steps(`${row.label}, ${shownPair}`, run)]
      : [el("p", {}, "It has no runs here.")];
    body.replaceChildren(methodFacts(row), ...rest);
  }

  async function open(row: PageRow, sample?: number): Promise<void> {
    methods.selectedIndex = rows.indexOf(row);
    const runs = await unpackRuns(row);
    if (rows[methods.selectedIndex] !== row) return; // Another was chosen meanwhile.
    const wanted = runs.findIndex((run) =>
      sample === undefined ? pairName(run) === shownPair : run.sample === sample,
    );
    pairs.replaceChildren(...options(runs.map(pairName)));
    pairs.selectedIndex = Math.max(0, wanted);
    pairs.hidden = runs.length === 0;
    pairs.onchange = () => show(row, runs[pairs.selectedIndex]);
    show(row, runs[pairs.selectedIndex]);
  }

  return { element: el("div", {}, controls(methods, pairs), body), open };
}
