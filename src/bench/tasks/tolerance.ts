/** When a stored figure counts as the one that has been computed again. */

/** Rounding, relative to 1 + the figure: between float32 engines, and for a search that ran in 16 bits. */
export const FLOAT32_TOLERANCE = 1e-4;
const HALF_TOLERANCE = 2e-2;
/** bfloat16 has three bits fewer than float16, and PyTorch rounds the logits to it too. */
const BFLOAT16_TOLERANCE = 1e-1;

export const searchTolerance = (dtype: string): number =>
  dtype === "float32" ? FLOAT32_TOLERANCE : dtype === "bfloat16" ? BFLOAT16_TOLERANCE : HALF_TOLERANCE;

export const found = (faults: (string | false)[]): string[] => faults.filter((fault) => fault !== false);
export const near = (a: number, b: number, tolerance: number = FLOAT32_TOLERANCE): boolean =>
  Math.abs(a - b) <= tolerance * (1 + Math.abs(b));

export function checkLoss(
  field: string,
  stored: number | null,
  scored: number | null,
  tolerance?: number,
): string | false {
  const agree = stored === null || scored === null ? stored === scored : near(stored, scored, tolerance);
  return !agree && `${field} is ${stored}, and the tokens score ${scored?.toPrecision(7) ?? null}`;
}

/** Losses are float32, which has no more digits than this. */
export const rounded = (value: number | null | undefined): number | null =>
  value === null || value === undefined ? null : Number(value.toPrecision(7));
