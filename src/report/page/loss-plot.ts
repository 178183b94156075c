import * as Plot from "@observablehq/plot";
import { formatFlops } from "../../common/format.ts";
import type { Board, Row } from "../boards/board.ts";
import { lossName, withMarks } from "../boards/wording.ts";
import { FIGURE, heading, shortLabel, svgText, widestText } from "./figure.ts";
import type { CurvePoint, PageRow } from "./page-data.ts";

export const LEADERS = 8;
const COLOURS = ["#4269d0", "#e8743b", "#2f9e5b", "#a463f2", "#d9a400", "#e5484d", "#1fb0c4", "#9c6b4e", "#f078b0"];
const DASHES = [undefined, "2 3", "9 3 2 3"];
const LEGEND_LINE = 20;
const MARGIN_LEFT = 56;
const NARROWEST_FRAME = 520;

export interface Series extends Pick<PageRow, "label" | "rank" | "own" | "curve"> {
  /** Picks the colour and the dashes. */
  slot: number;
}

export type LossAxis = "log" | "linear";

/** The `chosen` rows, with the baseline and the best of the user's own. */
export function withLandmarks<R extends Pick<Row, "label" | "own">>(
  chosen: R[],
  rows: R[],
  baseline: string | null,
): R[] {
  const own = rows.filter((row) => row.own).slice(0, LEADERS);
  return rows.filter((row) => chosen.includes(row) || own.includes(row) || row.label === baseline);
}

export function leaders<R extends Pick<Row, "label" | "rank" | "own">>(rows: R[], baseline: string | null): R[] {
  return withLandmarks(rows.filter(({ rank }) => rank !== null).slice(0, LEADERS), rows, baseline);
}

/** The user's own rows get the first slots, whose lines are solid. */
export function slotsOf<R extends Pick<Row, "own">>(rows: R[]): Map<R, number> {
  return new Map(rows.toSorted((a, b) => Number(b.own) - Number(a.own)).map((row, slot) => [row, slot]));
}

/** A margin or a similarity can be 0 or less, which has no place on a log axis. */
export const allowsLog = (series: Pick<Series, "curve">[]): boolean =>
  series.every(({ curve }) => curve.every(([, mean]) => mean > 0));

/** 1, 2 and 5 times the powers of ten. A narrow range gets every digit, and a wide one the powers alone. */
function logTicks(low: number, high: number): number[] | undefined {
  const decades = Math.log10(high / low);
  const digits = decades > 4 ? [1] : decades > 1 ? [1, 2, 5] : [1, 1.5, 2, 3, 4, 5, 6, 8];
  const ticks = [];
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++)
    ticks.push(...digits.map((digit) => Number(`${digit}e${power}`)).filter((tick) => tick >= low && tick <= high));
  return ticks.length >= 3 ? ticks : undefined;
}

function lineStyle(slot: number, isBaseline: boolean): { stroke: string; strokeDasharray?: string } {
  if (isBaseline) return { stroke: "currentColor", strokeDasharray: "5 3" };
  return {
    stroke: COLOURS[slot % COLOURS.length],
    strokeDasharray: DASHES[Math.floor(slot / COLOURS.length) % DASHES.length],
  };
}

const LEGEND_STROKE: Plot.VectorShapeImplementation = {
  draw(context): void {
    context.moveTo(0, 0);
    context.lineTo(22, 0);
  },
};

/** Loss against FLOPs. The legend is made of marks, since Plot's own is HTML outside the SVG. */
export function lossPlot(
  board: Omit<Board, "rows">,
  series: Series[],
  leastWidth: number,
  axis: LossAxis = "log",
): Plot.PlotOptions {
  const lines = series.map(({ label, rank, own, curve, slot }) => {
    const isBaseline = label === board.baseline;
    const marks = [isBaseline && "baseline", own && "yours", rank === null && "unranked"];
    const style = { ...lineStyle(slot, isBaseline), strokeWidth: own ? 3.2 : 1.8 };
    return { label, curve, legend: withMarks(shortLabel(label), marks), style };
  });
  const hasPoints = lines.some(({ curve }) => curve.length > 0);
  const name = lossName(board.settings);
  const isLog = axis === "log" && hasPoints && allowsLog(series);
  const edge =
    (sign: number) =>
    ([, mean, error]: CurvePoint): number | null =>
      // Where one target has nearly all the loss, the band reaches down to 0.
      error === null ? null : Math.max(mean + sign * error, isLog ? mean / 4 : -Infinity);
  const extent = lines.flatMap(({ curve }) =>
    curve.flatMap((point) => [-1, 1].map((sign) => edge(sign)(point) ?? point[1])),
  );
  const [low, high] = [
    extent.reduce((a, b) => Math.min(a, b), Infinity) / 1.05,
    extent.reduce((a, b) => Math.max(a, b), 0) * 1.05,
  ];
  const logAxis = (): Plot.ScaleOptions => ({
    type: "log",
    domain: [low, high],
    ticks: logTicks(low, high) ?? [low, Math.sqrt(low * high), high],
    tickFormat: (loss: number) => (loss < 0.001 ? loss.toExponential(0) : String(Number(loss.toPrecision(3)))),
  });
  const hasBands = lines.some(({ curve }) => curve.some(([, , error]) => error !== null));
  const marginRight = 60 + widestText(lines.map(({ legend }) => legend));
  const width = Math.max(leastWidth, MARGIN_LEFT + NARROWEST_FRAME + marginRight);
  return {
    ...FIGURE,
    width,
    height: Math.max(420, 100 + lines.length * LEGEND_LINE),
    marginLeft: MARGIN_LEFT,
    marginRight,
    ariaLabel: "Loss against FLOPs",
    x: {
      type: "log",
      label: "FLOPs",
      labelAnchor: "center",
      labelArrow: false,
      // A label at 1 and 3 times each power of ten.
      tickFormat: (flops: number) => (/^[13]e/.test(formatFlops(flops)) ? formatFlops(flops) : ""),
    },
    y: {
      label: `Best ${name ? `${shortLabel(name)} ` : ""}loss so far${hasBands ? " (mean ± standard error)" : ""}${isLog ? ", log scale" : ""}`,
      labelAnchor: "center",
      labelArrow: false,
      labelOffset: MARGIN_LEFT - 10,
      grid: true,
      ...(isLog ? logAxis() : { nice: true, ticks: 7 }),
    },
    marks: [
      heading(board.title, MARGIN_LEFT, width),
      hasPoints ? null : Plot.text(["No traces to plot"], { frameAnchor: "middle" }),
      lines.map(({ curve, style }) =>
        Plot.areaY(curve, { x: "0", y1: edge(-1), y2: edge(1), fill: style.stroke, fillOpacity: 0.12 }),
      ),
      // The best is drawn last, on top.
      lines
        .toReversed()
        .map(({ label, curve, style }) => Plot.line(curve, { x: "0", y: "1", ...style, title: () => svgText(label) })),
      lines.map(({ legend, style }, i) => {
        const place = { frameAnchor: "top-right", dy: 6 + i * LEGEND_LINE } as const;
        return [
          Plot.vector([0], { ...place, ...style, dx: 16, shape: LEGEND_STROKE, anchor: "start" }),
          Plot.text([legend], { ...place, dx: 46, textAnchor: "start", lineAnchor: "middle" }),
        ];
      }),
    ],
  };
}
