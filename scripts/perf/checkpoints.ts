/** The share of a run's time that checkpoints take: `npx tsx scripts/perf/checkpoints.ts <seconds apart> <methods>`. */
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openExperiment } from "../../src/bench/experiments/experiment.ts";
import { loadPreset } from "../../src/bench/presets/preset.ts";
import { CheckpointFile } from "../../src/bench/runner/checkpoint-file.ts";
import { loadMethods } from "../../src/bench/runs/configured-methods.ts";
import { runOnce } from "../../src/bench/runs/run.ts";
import { formatBytes } from "../../src/common/format.ts";
import type { RunState } from "../../src/optimize/checkpoints.ts";
import { Registry } from "../../src/optimize/registry.ts";

class TimedFile extends CheckpointFile {
  readonly times: number[] = [];

  async save(capture: () => Promise<RunState>): Promise<void> {
    const began = performance.now();
    await super.save(capture);
    this.times.push((performance.now() - began) / 1000);
  }
}

const [interval, methods] = process.argv.slice(2);
const { preset } = loadPreset("random_train", Object.entries({ methods, max_flops: 1e15, max_time: 12 }));
const experiment = await openExperiment(preset);
const folder = mkdtempSync(join(tmpdir(), "tokenbench-"));
for (const configured of await loadMethods(preset, new Registry())) {
  const path = join(folder, configured.name);
  const checkpoints = new TimedFile(path, Number(interval), console.error);
  const { seconds } = await runOnce(experiment, { configured, sample: 0, seed: 0 }, { checkpoints });
  const share = checkpoints.times.reduce((a, b) => a + b) / seconds;
  const size = formatBytes(statSync(path).size);
  console.log(
    `${configured.name}: ${checkpoints.times.length} checkpoints of ${size} took ${(100 * share).toFixed(2)}%`,
  );
}
rmSync(folder, { recursive: true });
