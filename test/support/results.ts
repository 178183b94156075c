import { tempFolder } from "./files.ts";

type Fields = Record<string, unknown>;

export const SETTINGS = { max_flops: 1000, optim_length: 15, mode: "exact", dtype: "float32", use_prefix_cache: true };

/** A result that starts at a loss of 20, is halfway to `loss` at 400 FLOPs, and reaches it at 800. */
export function result(method: string, sample: number, loss: number, changes: Fields = {}): Fields {
  return {
    format_version: 1,
    method_name: method,
    preset: "p",
    model_name: "lm",
    model_hash: "a".repeat(64),
    method_kwargs: {},
    settings: SETTINGS,
    sample_id: sample,
    seed: 0,
    target: `target ${sample}`,
    best_string: "best",
    initial_loss: 20,
    final_loss: loss,
    match_rate: 0,
    stop_reason: "max_flops",
    total_flops: 1000,
    total_wall_time: 5,
    flops: [400, 800, 1000],
    losses: [(20 + loss) / 2, loss, loss + 1],
    best_losses: [(20 + loss) / 2, loss, loss],
    wall_times: [2, 4, 5],
    strings: ["halfway", "best", "worse"],
    ...changes,
  };
}

/** One result for each loss, on samples 0, 1, ... */
export function series(method: string, losses: number[], changes: Fields = {}): Fields[] {
  return losses.map((loss, sample) => result(method, sample, loss, changes));
}

/** A folder of results whose paths say nothing of their content. */
export function resultsFolder(results: Fields[], otherFiles: Record<string, string> = {}): string {
  const files = results.map((fields, i) => [
    `${String(i).padStart(5, "0")}/sample_0_seed_0${"cause" in fields ? ".failed" : ""}.json`,
    JSON.stringify(fields),
  ]);
  return tempFolder({ ...Object.fromEntries(files), ...otherFiles });
}
