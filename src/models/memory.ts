/** How much memory a model takes, and how much of it to spend on speed. */
import { InputError } from "../common/errors.ts";
import { formatBytes } from "../common/format.ts";
import { usableMemory } from "../common/machine.ts";
import type { Architecture } from "./architecture.ts";
import { countParameters } from "./forward.ts";

/** Node, the runtime, the tokenizer and the activations of one chunk. */
const WORKING_BYTES = 450e6;
/** A second copy of the weights is worth a few percent of speed, so it must leave room for everything else. */
const COMFORTABLE_SHARE = 0.75;

export interface MemoryNeeds {
  /** The weights in float32. */
  weights: number;
  /** The least that a run takes. */
  least: number;
  /** What it takes with a second copy of the weights, packed for scoring. */
  packed: number;
}

export function memoryNeeds(architecture: Architecture): MemoryNeeds {
  return memoryFor(countParameters(architecture).total);
}

export function memoryFor(parameters: number): MemoryNeeds {
  const weights = 4 * parameters;
  const least = Math.round(1.05 * weights + WORKING_BYTES); // A backward pass's activations grow with the model.
  return { weights, least, packed: least + weights };
}

export function roomToPack(needs: MemoryNeeds, available: number = usableMemory()): boolean {
  return needs.packed <= COMFORTABLE_SHARE * available;
}

/** `screening` adds the int8 weights: ours, and the runtime's packed copy. */
export function leastMemory(needs: MemoryNeeds, screening: boolean): number {
  return needs.least + (screening ? 0.55 * needs.weights : 0);
}

export function checkFits(
  name: string,
  needs: MemoryNeeds,
  screening: boolean,
  available: number = usableMemory(),
): void {
  const needed = leastMemory(needs, screening);
  if (needed <= available) return;
  throw new InputError(
    `${name} needs about ${formatBytes(needed)} of memory (${formatBytes(needs.weights)} for its weights in float32), ` +
      `and this process may use ${formatBytes(available)}. Use a smaller model or a larger machine.`,
  );
}
