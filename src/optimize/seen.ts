/** A method's memory of candidates, in a plain Set or Map, which a checkpoint holds like any other field. */
import type { Tokens } from "../objectives/objective.ts";

const MAX_REMEMBERED = 100_000;

/** Whether `ids` is new to `seen`. From now on it is not. */
export function firstSeen(seen: Set<string>, ids: Tokens): boolean {
  const { size } = seen;
  return seen.add(String(ids)).size > size;
}

/** Empties a memory that has passed 100,000 entries, which keeps that of a long run flat. */
export function forgetIfFull(memory: Set<unknown> | Map<unknown, unknown>): void {
  if (memory.size > MAX_REMEMBERED) memory.clear();
}
