import * as Plot from "@observablehq/plot";
import { extraDigits, withMarks } from "../../boards/wording.ts";
import { FIGURE, heading, shortLabel, svgText, widestText } from "../figure.ts";
import type { PageBoard, PageRow } from "../page-data.ts";
import { PLOT_WIDTH, plotFrame } from "./plot-frame.ts";

const CELL_HEIGHT = 22;
const MARGIN_RIGHT = 100;
const SWATCHES = 6;
/** The room that a loss, or a target's number, takes. */
const LABEL_WIDTH = 36;

interface Cell {
  row: PageRow;
  line: number;
  sample: number;
  loss: number;
}

export interface HeatMap {
  element: HTMLElement;
  show(rows: PageRow[]): void;
}

function heatPlot(board: PageBoard, rows: PageRow[], cells: Cell[]): Plot.PlotOptions {
  const samples = [...new Set(cells.map(({ sample }) => sample))].sort((a, b) => a - b);
  const extra = extraDigits(board.rows);
  const low = cells.reduce((low, { loss }) => Math.min(low, loss), Number.POSITIVE_INFINITY);
  const high = cells.reduce((high, { loss }) => Math.max(high, loss), low + 0.01 / 10 ** extra);
  const labels = rows.map(({ label, own, rank }) =>
    withMarks(shortLabel(label), [own && "yours", rank === null && "unranked"]),
  );
  const marginLeft = 24 + widestText(labels);
  const cellWidth = Math.max(6, Math.min(64, Math.floor((PLOT_WIDTH - marginLeft - MARGIN_RIGHT) / samples.length)));
  const gridWidth = cellWidth * samples.length;
  const gridHeight = CELL_HEIGHT * rows.length;
  const [width, height] = [Math.max(560, marginLeft + gridWidth + MARGIN_RIGHT), 100 + Math.max(gridHeight, 120)];
  const place = { x: "sample", y: "line" };

  const legend = Array.from({ length: SWATCHES }, (_, i) => {
    const loss = low + ((high - low) * i) / (SWATCHES - 1);
    const corner = { frameAnchor: "top-right", dy: 10 + 18 * i } as const;
    return [
      Plot.dot([loss], { ...corner, dx: 26, symbol: "square", r: 9, fill: Plot.identity }),
      Plot.text([loss.toFixed(2 + extra)], { ...corner, dx: 40, textAnchor: "start", lineAnchor: "middle" }),
    ];
  });
  return {
    ...FIGURE,
    width,
    height,
    marginLeft,
    marginRight: width - marginLeft - gridWidth,
    marginTop: 84,
    marginBottom: height - 84 - gridHeight,
    padding: 0,
    ariaLabel: "Loss by method and target",
    x: {
      type: "band",
      domain: samples,
      ticks: samples.filter((_, i) => i % Math.ceil(24 / cellWidth) === 0),
      tickFormat: String,
      tickSize: 0,
      axis: "top",
      label: "Target",
      labelOffset: 36,
    },
    y: { type: "band", domain: [...rows.keys()], tickFormat: (line: number) => labels[line], tickSize: 0, label: null },
    color: { type: "linear", scheme: "ylgnbu", domain: [low, high], range: [0.9, 0.05] },
    marks: [
      heading(board.title, marginLeft, width, 84),
      Plot.cell(cells, {
        ...place,
        fill: "loss",
        inset: 0.5,
        title: ({ row, sample, loss }: Cell) => `${svgText(row.label)}\ntarget ${sample}: ${loss.toFixed(3 + extra)}`,
      }),
      cellWidth < LABEL_WIDTH + 6 * extra
        ? null
        : Plot.text(cells, {
            ...place,
            text: ({ loss }: Cell) => loss.toFixed(2 + extra),
            fill: { value: ({ loss }: Cell) => (loss < low + 0.36 * (high - low) ? "#fff" : "#1f2328"), scale: null },
            fontSize: 11,
            pointerEvents: "none",
          }),
      Plot.text(["Loss"], { frameAnchor: "top-right", dx: 18, dy: -16, textAnchor: "start" }),
      legend,
    ],
  };
}

export function heatMap(board: PageBoard, onOpen: (row: PageRow, sample: number) => void): HeatMap {
  const frame = plotFrame("loss-by-target.svg");
  return {
    element: frame.element,
    show(rows: PageRow[]): void {
      const cells = rows.flatMap((row, line) =>
        row.targetLosses.map(([sample, loss]) => ({ row, line, sample, loss })),
      );
      frame.element.hidden = cells.length === 0;
      if (cells.length === 0) return;
      // Plot draws the cells in the order of its data.
      const rectangles = frame.show(heatPlot(board, rows, cells)).querySelectorAll('[aria-label="cell"] rect');
      for (const [i, rectangle] of rectangles.entries()) {
        rectangle.addEventListener("click", () => onOpen(cells[i].row, cells[i].sample));
      }
    },
  };
}
