import { printable } from "../../../common/format.ts";
import { marksOf } from "../../boards/wording.ts";
import { type Column, columnsOf } from "../../formats/columns.ts";
import type { PageBoard, PageRow } from "../page-data.ts";
import { el } from "./dom.ts";

export interface TableEvents {
  onSort(rows: PageRow[]): void;
  onTick(row: PageRow, ticked: boolean): void;
  onOpen(row: PageRow): void;
}

export interface Table {
  element: HTMLElement;
  show(rows: PageRow[]): void;
  tick(rows: PageRow[]): void;
}

const collator = new Intl.Collator("en", { numeric: true });

const MOST_PINNED = 6;

/** Marks the user's own lines, and makes the first few stick to the edge of a table that scrolls past them. */
export function pin(lines: HTMLElement[]): void {
  const pinned = Math.min(lines.length, MOST_PINNED);
  for (const [i, line] of lines.entries()) {
    line.classList.add("own");
    line.classList.toggle("pinned", i < pinned);
    line.style.setProperty("--above", String(i));
    line.style.setProperty("--below", String(pinned - 1 - i));
  }
}

function sorted(rows: PageRow[], column: Column, sign: number): PageRow[] {
  return rows.toSorted((first, second) => {
    // The figures of a row without a rank cover other runs, so they never put it above a ranked one.
    const tier = Number(first.rank === null) - Number(second.rank === null);
    if (tier !== 0 && column.name !== "method") return tier;
    const [a, b] = [first, second].map((row) => column.value(row) ?? (column.name === "diff" && row.rank ? 0 : null)); // The baseline's is 0.
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    return sign * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(String(a), String(b)));
  });
}

function remarks(row: PageRow, baseline: string | null): string {
  return [
    row.label === baseline && "baseline",
    ...marksOf(row),
    row.missing.length > 0 && `${row.missing.length} missing`,
    row.failed.length > 0 && `${row.failed.length} failed`,
  ]
    .filter(Boolean)
    .join(", ");
}

export function table(board: PageBoard, events: TableEvents): Table {
  const columns = columnsOf(board);
  const classOf = (column: Column): string => (column.name === "method" ? "name" : "");

  const headers = columns.map((column) => {
    const button = el("button", { title: column.meaning }, column.name);
    const header = el("th", { scope: "col", className: classOf(column) }, button);
    button.onclick = () => {
      const descending = header.ariaSort === "ascending";
      for (const other of headers) other.ariaSort = null;
      header.ariaSort = descending ? "descending" : "ascending";
      events.onSort(sorted(board.rows, column, descending ? -1 : 1));
    };
    return header;
  });
  headers[0].ariaSort = "ascending";

  function cell(row: PageRow, column: Column): HTMLElement {
    const className = classOf(column);
    const text = className
      ? el("button", { onclick: () => events.onOpen(row) }, printable(row.label))
      : column.text(row);
    const aside = className ? remarks(row, board.baseline) : column.aside?.text(row);
    return el("td", { className }, text, ...(aside ? [" ", el("small", {}, aside)] : []));
  }

  const lines = new Map(
    board.rows.map((row) => {
      const box = el("input", { type: "checkbox", ariaLabel: `Plot ${row.label}` });
      box.onchange = () => events.onTick(row, box.checked);
      return [row, { box, line: el("tr", {}, el("td", {}, box), ...columns.map((column) => cell(row, column))) }];
    }),
  );

  /** Shades the rows that this one cannot be told apart from. */
  function shadeTies(row?: PageRow): void {
    const tied = new Set(row?.ties?.rows);
    for (const [i, other] of board.rows.entries()) lines.get(other)?.line.classList.toggle("tied", tied.has(i));
  }
  for (const [row, { line }] of lines) {
    for (const event of ["mouseenter", "focusin"]) line.addEventListener(event, () => shadeTies(row));
    for (const event of ["mouseleave", "focusout"]) line.addEventListener(event, () => shadeTies());
  }

  const head = el("thead", {}, el("tr", {}, el("th", { scope: "col" }, "Plot"), ...headers));
  const body = el("tbody");
  return {
    element: el("div", { className: "scroll" }, el("table", {}, head, body)),
    show(rows: PageRow[]): void {
      body.replaceChildren(...rows.flatMap((row) => lines.get(row)?.line ?? []));
      pin(rows.flatMap((row) => (row.own && lines.get(row)?.line) || []));
    },
    tick(rows: PageRow[]): void {
      for (const [row, { box }] of lines) box.checked = rows.includes(row);
    },
  };
}
