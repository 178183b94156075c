/** The prices of docs/reference/rules.md, in FLOPs. */
import { FlopCounter } from "./flop-counter.ts";

/** One prompt in one model. */
export interface Size {
  /** N. */
  readonly parameters: number;
  /** The fixed tokens before the first free one. */
  readonly prefixTokens: number;
  /** The tokens of one pass after those. */
  readonly passTokens: number;
  /** Where each free token stands in that pass. The default is one after another from 0. */
  readonly positions?: readonly number[];
}

type Sizes = Size | readonly Size[];

function forward(sizes: Sizes, tokensOf: (size: Size) => number): bigint {
  return [sizes].flat().reduce((sum, size) => sum + new FlopCounter(size.parameters).countForward(tokensOf(size)), 0n);
}

export const tokenFlops = (sizes: Sizes): bigint => forward(sizes, () => 1);

export const prefixFlops = (sizes: Sizes): bigint => forward(sizes, (size) => size.prefixTokens);

/** A forward pass of a candidate that lacks `missing` of its tokens. */
export const passFlops = (sizes: Sizes, missing = 0): bigint => forward(sizes, (size) => size.passTokens - missing);

/** The way back costs twice the way there. */
export const gradientFlops = (sizes: Sizes): bigint => 3n * passFlops(sizes);

/** A pass up to the free token after `length` others. The first is read off the prefix's last token. */
export const startFlops = (sizes: Sizes, length: number): bigint =>
  forward(sizes, ({ positions }) => Math.max(1, positions?.[length] ?? length));
