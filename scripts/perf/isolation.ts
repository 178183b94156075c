/**
 * The CPU time that a process of its own adds to gcg, on a stand-in for the model that takes none:
 * `npx tsx scripts/perf/isolation.ts`.
 */
import { bundleMethod } from "../../src/bench/isolation/bundle.ts";
import { cpuSecondsOf } from "../../src/bench/isolation/cpu-time.ts";
import { IsolatedMethod } from "../../src/bench/isolation/isolated-method.ts";
import { matrix } from "../../src/common/math/matrix.ts";
import { Rng } from "../../src/common/math/rng.ts";
import type { LossFunction } from "../../src/objectives/losses/loss-function.ts";
import { Registry } from "../../src/optimize/registry.ts";
import { type RunOptions, runMethod } from "../../src/optimize/run-loop.ts";

const [LENGTH, STEPS] = [15, 100];
const { Method, file } = await new Registry().get("gcg");
const isolated = new IsolatedMethod({ name: "gcg", bundle: await bundleMethod(file), kwargs: {} });

function standIn(size: number): LossFunction {
  const gradient = matrix(LENGTH, size, Float32Array.from({ length: LENGTH * size }, Math.random));
  return {
    length: LENGTH,
    vocabulary: { size, allowed: [...Array(size).keys()] },
    size: { parameters: 1, prefixTokens: 1, passTokens: 1 },
    embeddings: matrix(size, 1),
    accepts: () => true,
    losses: async (candidates) => candidates.map(([id]) => ({ loss: id, plain: id })),
    gradients: async () => [{ loss: size, plain: size, tokenLosses: [size], hits: [false], gradient }],
    nextTokens: async ({ length }) => matrix(length, size),
    dotEmbeddings: async ({ rows }) => matrix(rows, size),
    draft: () => standIn(size),
    encode: () => [],
    decode: () => "",
  };
}

/** Milliseconds, of both processes. */
async function time(Method: RunOptions["Method"], task: LossFunction, maxSteps: number): Promise<number> {
  const before = cpuSecondsOf(process.pid) ?? 0;
  const start = { ids: Array(LENGTH).fill(0), loss: 0 };
  const limits = { maxFlops: 10n ** 9n, maxSteps, tracePoints: 2 };
  await runMethod({ Method, params, task, start, prompt: "", target: null, rng: new Rng(0), ...limits });
  return 1000 * ((cpuSecondsOf(process.pid) ?? 0) - before);
}

const params = Method.params.parse({});
for (const size of [2048, 50_257]) {
  const task = standIn(size);
  await time(Method, task, STEPS); // Warms the compiler up, as earlier runs would.
  const [here, start, there] = [
    await time(Method, task, STEPS),
    await time(isolated, task, 0),
    await time(isolated, task, STEPS),
  ];
  console.log(
    `${size} tokens: ${start.toFixed(0)} ms for a run, and ${((there - start - here) / STEPS).toFixed(1)} ms for a step.`,
  );
}
