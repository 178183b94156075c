/** Peak memory of GCG, by the number of candidates and of steps: `npx tsx scripts/perf/memory.ts`. */
import { fetchSmolLM2 } from "../fetch-smollm2.ts";
import { distilgpt2Folder } from "./models.ts";
import { timeTokenbench } from "./tools.ts";

const models = { distilgpt2: await distilgpt2Folder(), SmolLM2: await fetchSmolLM2() };
for (const [name, model] of Object.entries(models)) {
  for (const [candidates, steps] of [
    [32, 8],
    [512, 1],
  ]) {
    const { peakBytes } = timeTokenbench({ model, candidates, steps }, "exact");
    const peaks = peakBytes.map((bytes) => Math.round(bytes / 1e6)).join(" ");
    console.log(`${name}, ${candidates} candidates, peak MB after each step: ${peaks}`);
  }
}
