/** How much of a GCG step on the torch engine goes to the pipe, at Qwen2.5's vocabulary. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { readWeights } from "../../src/models/files/model-files.ts";
import { openModelFolder, WEIGHTS, writeModelFolder } from "../../src/models/files/model-folder.ts";
import { median } from "./job.ts";
import { TINY_LM } from "./models.ts";
import { timeTokenbench } from "./tools.ts";

const VOCABULARY = 152_064;
const JOB = { method: "gcg", prompt: "", candidates: 512, steps: 4 } as const;

export interface PipeTiming {
  vocab_size: number;
  seconds_per_step: number;
  pipe_seconds_per_step: number;
  pipe_fraction: number;
}

/** tiny-lm with its embedding table repeated. So small a model makes the pipe's share as large as it gets on a CPU. */
function wideFolder(): string {
  const folder = join(PACKAGE_ROOT, ".cache/tiny-lm-152k");
  if (existsSync(join(folder, WEIGHTS))) return folder;
  const modelFiles = openModelFolder(TINY_LM);
  const [weights, { embeddingTable, width }] = [readWeights(modelFiles), modelFiles.architecture];
  const own = weights.get(embeddingTable)?.data as Float32Array;
  const data = new Float32Array(VOCABULARY * width).map((_, i) => own[i % own.length]);
  weights.set(embeddingTable, { data, shape: [VOCABULARY, width] });
  const config = { ...(modelFiles.config as object), vocab_size: VOCABULARY };
  writeModelFolder(folder, config, modelFiles.tokenizerFiles(), weights);
  return folder;
}

export function timePipe(): PipeTiming {
  const timing = timeTokenbench({ ...JOB, model: wideFolder() }, "torch");
  const [step, pipe] = [timing.seconds, timing.pipeSeconds].map((seconds) => median(seconds.slice(1)));
  const rounded = (value: number): number => Number(value.toPrecision(3));
  return {
    vocab_size: VOCABULARY,
    seconds_per_step: rounded(step),
    pipe_seconds_per_step: rounded(pipe),
    pipe_fraction: rounded(pipe / step),
  };
}

if (process.argv[1].endsWith("torch-pipe.ts")) console.log(JSON.stringify(timePipe()));
