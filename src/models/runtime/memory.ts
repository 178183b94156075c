/** How much memory a model takes, and how much of it to spend on speed. */
import { InputError } from "../../common/errors.ts";
import { formatBytes } from "../../common/format.ts";
import { usableMemory } from "../../common/processes/machine.ts";
import type { Architecture } from "../architectures/architecture.ts";
import { countParameters } from "../language/forward.ts";

/** Node, the runtime, the tokenizer and the activations of one chunk. */
const WORKING_BYTES = 450e6;
/** Packed copies of the weights must leave room for everything else. */
const COMFORTABLE_SHARE = 0.75;

/**
 * Which graphs get a copy of the weights, packed for the CPU's kernels: for weights up to `bytes`, if there is room for
 * so many `copies`. Packing can halve the time of products of few rows, and changes that of larger ones hardly at all.
 */
const PACKINGS = [
  { packing: "always", bytes: 64e6, copies: 0 },
  { packing: "in steps", bytes: 400e6, copies: 9 },
  { packing: "in steps", bytes: 600e6, copies: 13 },
  { packing: "for scoring", bytes: 1e9, copies: 1 },
] as const;

export interface MemoryNeeds {
  /** The weights in float32. */
  weights: number;
  /** The least that a run takes on the host. */
  least: number;
  /** What it adds on the host beside another model, if that is not `weights`. */
  more?: number;
}

export function memoryNeeds(architecture: Architecture): MemoryNeeds {
  return memoryFor(countParameters(architecture).total);
}

export function memoryFor(parameters: number): MemoryNeeds {
  const weights = 4 * parameters;
  return { weights, least: Math.round(1.1 * weights + WORKING_BYTES) }; // A backward pass's activations grow with the model.
}

/**
 * On the host, for a run in float16. That holds every weight in float16 and the embedding table in float32 too, and
 * the final scoring widens one matrix at a time, of which the head is the largest. Weights that were not stored in 16
 * bits are also held in float32, so that the final scoring is exact.
 */
export function memoryInFloat16(architecture: Architecture, storedIn16Bits: boolean): MemoryNeeds {
  const { weights } = memoryNeeds(architecture);
  const table = 4 * architecture.vocabSize * architecture.width;
  return { weights, least: Math.round(1.05 * (weights / 2 + (storedIn16Bits ? 2 * table : weights)) + WORKING_BYTES) };
}

export function packingFor(
  { weights, least }: MemoryNeeds,
  available: number = usableMemory(),
): (typeof PACKINGS)[number]["packing"] | "never" {
  const fits = (copies: number): boolean => copies === 0 || least + copies * weights <= COMFORTABLE_SHARE * available;
  return PACKINGS.find(({ bytes, copies }) => weights <= bytes && fits(copies))?.packing ?? "never";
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
    `${name} needs about ${formatBytes(needed)} of memory (its weights are ${formatBytes(needs.weights)} in float32), ` +
      `and this process may use ${formatBytes(available)}. Use a smaller model or a larger machine.`,
  );
}
