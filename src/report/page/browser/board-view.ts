import { plural, printable } from "../../../common/format.ts";
import { captionOf, findingsOf, unitOf } from "../../boards/wording.ts";
import { allowsLog, LEADERS, type LossAxis, leaders, lossPlot, slotsOf, withLandmarks } from "../loss-plot.ts";
import type { PageBoard, PageRow } from "../page-data.ts";
import { controls, el, section } from "./dom.ts";
import { heatMap } from "./heat-map.ts";
import { PLOT_WIDTH, plotFrame } from "./plot-frame.ts";
import { runView } from "./run-view.ts";
import { table } from "./table.ts";

const HEAT_ROWS = 30;
const OPEN_NOTES = 6;
const TIES_CAPTION = "Point at a row to shade those that it cannot be told apart from.";

function notes(board: PageBoard): HTMLElement | null {
  if (board.notes.length === 0) return null;
  const list = el("ul", {}, ...board.notes.map((note) => el("li", {}, printable(note))));
  const open = board.notes.length <= OPEN_NOTES;
  return el("details", { id: "notes", open }, el("summary", {}, plural(board.notes.length, "note")), list);
}

function settings({ model, modelHash, settings }: PageBoard): HTMLElement {
  const text = JSON.stringify({ model, model_hash: modelHash, ...settings }, null, 2);
  return el("details", {}, el("summary", {}, "Settings"), el("pre", {}, text));
}

/** The table drives the rest: its ticks choose the curves, and its order and filter choose the heat map's rows. */
export function boardView(board: PageBoard, axis: LossAxis): HTMLElement {
  let order = board.rows;
  /** A row keeps its slot, and so its colour, while others come and go. */
  let slots = new Map<PageRow, number>();

  const filter = el("input", { type: "search", placeholder: "Filter methods", ariaLabel: "Filter methods" });
  filter.oninput = showRows;
  const count = el("output");
  const everyRow = el("input", { type: "checkbox", onchange: showRows });
  const everyRowLabel = el("label", {}, everyRow, ` Show all, not only the first ${HEAT_ROWS}`);
  const logAxis = el("input", { type: "checkbox", checked: axis === "log", onchange: showCurves });
  const logLabel = el("label", {}, logAxis, " Log axis for the loss");
  const curves = plotFrame("loss-against-flops.svg");
  const heat = heatMap(board, openRun);
  const runs = runView(board.rows);
  const ranking = table(board, {
    onOpen: openRun,
    onSort(rows: PageRow[]): void {
      order = rows;
      showRows();
    },
    onTick(row: PageRow, ticked: boolean): void {
      const taken = new Set(slots.values());
      if (ticked)
        slots.set(
          row,
          [...taken, taken.size].findIndex((_, slot) => !taken.has(slot)),
        );
      else slots.delete(row);
      showCurves();
    },
  });

  function matching(): PageRow[] {
    const words = filter.value.toLowerCase().match(/\S+/g) ?? [""];
    return order.filter(({ label, own }) => own || words.some((word) => label.toLowerCase().includes(word)));
  }

  function showRows(): void {
    const rows = matching();
    count.value = `${rows.length} of ${plural(board.rows.length, "method")}`;
    ranking.show(rows);
    everyRowLabel.hidden = rows.length <= HEAT_ROWS;
    heat.show(everyRow.checked ? rows : rows.filter(({ own }, i) => own || i < HEAT_ROWS));
  }

  function showCurves(): void {
    const rows = board.rows.filter((row) => slots.has(row));
    const series = rows.map((row) => ({ ...row, slot: slots.get(row) ?? 0 }));
    ranking.tick(rows);
    logLabel.hidden = !allowsLog(series);
    curves.show(lossPlot(board, series, PLOT_WIDTH, logAxis.checked ? "log" : "linear"));
  }

  function plot(rows: PageRow[]): void {
    slots = slotsOf(rows);
    showCurves();
  }

  function plotFirst(): void {
    plot(withLandmarks(matching().slice(0, LEADERS), board.rows, board.baseline));
  }

  async function openRun(row: PageRow, sample?: number): Promise<void> {
    await runs.open(row, sample);
    runs.element.parentElement?.scrollIntoView();
  }

  showRows();
  plot(leaders(board.rows, board.baseline));
  if (board.rows.length > 0) void runs.open(board.rows.find(({ own }) => own) ?? board.rows[0]);

  return el(
    "div",
    {},
    el("h1", {}, printable(board.title)),
    el("p", { className: "caption" }, printable(captionOf(board))),
    el("ul", { className: "findings" }, ...findingsOf(board).map((text) => el("li", {}, printable(text)))),
    el(
      "section",
      { id: "ranking" },
      controls(
        filter,
        el("button", { onclick: plotFirst }, `Plot the first ${LEADERS}`),
        el("button", { onclick: () => plot([]) }, "Clear the plot"),
        count,
      ),
      ranking.element,
      board.rows.some(({ ties }) => ties) ? el("p", { className: "caption" }, TIES_CAPTION) : null,
      notes(board),
      settings(board),
    ),
    section(
      "curves",
      "Loss against FLOPs",
      `The methods ticked in the table. A band is one standard error over ${unitOf(board.settings)}s on each side of the mean.`,
      logLabel,
      curves.element,
    ),
    section(
      "targets",
      "Loss by target",
      "The methods in the table's order, each with its mean over seeds. Click a cell to see its run.",
      everyRowLabel,
      heat.element,
    ),
    section("run", "One run", "The steps that lowered the loss, with the words that changed marked.", runs.element),
  );
}
