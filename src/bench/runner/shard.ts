import { InputError } from "../../common/errors.ts";
import type { RunKey } from "../results/run-key.ts";

export interface Shard {
  /** From 1. */
  index: number;
  count: number;
}

export function parseShard(text: string): Shard {
  const [index, count] =
    text
      .match(/^\s*(\d{1,9})\s*\/\s*(\d{1,9})\s*$/)
      ?.slice(1)
      .map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  throw new InputError(`--shard takes i/n with i from 1 to n, such as 1/4, and got "${text}".`);
}

/**
 * One shard's runs, in their order. All of a sweep's runs are dealt out, done or not, so that shards agree whenever
 * they start. They are dealt method by method, which gives each shard its share of the slow methods.
 */
export function shardOf<Run extends RunKey>(runs: readonly Run[], { index, count }: Shard): Run[] {
  const methods = new Map<string, Run[]>(runs.map(({ method }) => [method, []]));
  for (const run of runs) methods.get(run.method)?.push(run);
  const own = new Set([...methods.values()].flat().filter((_, i) => i % count === index - 1));
  return runs.filter((run) => own.has(run));
}
