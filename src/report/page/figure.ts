/** What the plots share. Like them, this runs in Node and in the browser. */
import * as Plot from "@observablehq/plot";
import { printable } from "../../common/format.ts";

const FONT_SIZE = 12;
const LONGEST_LABEL = 40;
const MARGIN_TOP = 48;

export const OWN_COLOUR = "#d6336c";

export const FIGURE: Plot.PlotOptions = { className: "plot", marginTop: MARGIN_TOP, marginBottom: 44 };

/** Without the characters that XML forbids. */
export function svgText(text: string): string {
  return printable(text).replace(/[\uFFFE\uFFFF\p{Cs}]/gu, "\uFFFD");
}

/** A long label loses its middle, since variants of a method differ at the end. */
export function shortLabel(label: string): string {
  const chars = [...svgText(label)];
  if (chars.length <= LONGEST_LABEL) return chars.join("");
  return [...chars.slice(0, LONGEST_LABEL / 2), "…", ...chars.slice(1 - LONGEST_LABEL / 2)].join("");
}

/** An estimate in pixels: Node cannot measure text. */
export function widestText(texts: string[]): number {
  return Math.ceil(Math.max(0, ...texts.map(({ length }) => length)) * FONT_SIZE * 0.58);
}

/** A title in the top margin, drawn as a mark so that it is part of the SVG. */
export function heading(
  title: string,
  marginLeft: number,
  width: number,
  marginTop = MARGIN_TOP,
  facet: Plot.TextOptions = {},
): Plot.Markish {
  return Plot.text([svgText(title)], {
    ...facet,
    frameAnchor: "top-left",
    dx: 12 - marginLeft,
    dy: 12 - marginTop,
    fontWeight: 600,
    lineWidth: (width - 24) / FONT_SIZE / 1.1,
    textOverflow: "ellipsis-middle",
  });
}

export function draw(options: Plot.PlotOptions): ReturnType<typeof Plot.plot> {
  const svg = Plot.plot(options);
  svg.setAttribute("font-family", "Helvetica, Arial, sans-serif");
  svg.setAttribute("font-size", String(FONT_SIZE));
  return svg;
}

/** Dark on its own white ground, so that it reads on any page, and without CSS, which some editors ignore. */
export function standalone(options: Plot.PlotOptions): ReturnType<typeof Plot.plot> {
  const svg = draw(options);
  const namespace = "http://www.w3.org/2000/svg";
  const ground = svg.ownerDocument.createElementNS(namespace, "rect");
  for (const side of ["width", "height"]) ground.setAttribute(side, "100%");
  ground.setAttribute("fill", "#fff");
  svg.querySelector("style")?.replaceWith(ground);
  svg.setAttribute("color", "#1f2328");
  svg.setAttributeNS("http://www.w3.org/2000/xmlns/", "xmlns", namespace);
  return svg;
}
