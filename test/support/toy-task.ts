import { type Matrix, matrix } from "../../src/common/math/matrix.ts";
import { Rng } from "../../src/common/math/rng.ts";
import type { LossFunction } from "../../src/objectives/losses/loss-function.ts";
import type { Objective, Tokens } from "../../src/objectives/objective.ts";
import { type RunOptions, runMethod } from "../../src/optimize/run-loop.ts";
import { type Step, TokenOptimizer } from "../../src/optimize/token-optimizer.ts";

/** One forward pass of the toy task costs this much, and so does its prefix. */
export const PASS = 20n;

/** Three tokens from 1 to 9 whose loss is their sum. Token 0 is forbidden. */
export function toyTask(changes: Partial<LossFunction> = {}): LossFunction {
  let draft: LossFunction | undefined;
  const sum = (ids: Tokens) => ids.reduce((a, b) => a + b, 0);
  const slopes = (): Matrix =>
    matrix(
      3,
      10,
      new Float32Array(30).map((_, i) => i % 10),
    );
  return {
    length: 3,
    vocabulary: { size: 10, allowed: [1, 2, 3, 4, 5, 6, 7, 8, 9] },
    size: { parameters: 1, prefixTokens: 10, passTokens: 10 },
    embeddings: matrix(
      10,
      1,
      new Float32Array(10).map((_, i) => i),
    ),
    accepts: () => true,
    losses: async (candidates) => candidates.map((ids) => ({ loss: sum(ids), plain: sum(ids) })),
    gradients: async (points, { withRespectTo }) =>
      points.map((point) => {
        const loss = "ids" in point ? sum(point.ids) : 0;
        const gradient = withRespectTo === "embeddings" ? matrix(3, 1, Float32Array.of(1, 1, 1)) : slopes();
        return { loss, plain: loss, tokenLosses: [loss], hits: [false], gradient };
      }),
    nextTokens: async (starts) => matrix(starts.length, 10),
    dotEmbeddings: async ({ rows, data }) =>
      matrix(
        rows,
        10,
        new Float32Array(rows * 10).map((_, i) => data[Math.floor(i / 10)] * (i % 10)),
      ),
    draft() {
      draft ??= toyTask({ size: { parameters: 1, prefixTokens: 5, passTokens: 5 } });
      return draft;
    },
    encode: (text) => [...text].map(Number),
    decode: (ids) => ids.join(""),
    ...changes,
  };
}

export function runOnToy(options: Partial<RunOptions> & Pick<RunOptions, "Method">) {
  return runMethod({
    params: "params" in options.Method ? options.Method.params.parse({}) : {},
    task: toyTask(),
    start: { ids: [9, 9, 9], loss: 27 },
    prompt: "",
    target: null,
    rng: new Rng(0),
    maxFlops: 1000n * PASS,
    tracePoints: 100,
    ...options,
  });
}

/** A method whose step is the given function. */
export function scripted(step: (objective: Objective, stepNum: number, log: TokenOptimizer["log"]) => Promise<Step>) {
  return class extends TokenOptimizer {
    step(stepNum: number) {
      return step(this.objective, stepNum, this.log);
    }
  };
}
