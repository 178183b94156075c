import { join } from "node:path";
import { expect, test } from "vitest";
import { loadContenders } from "../src/bench/contenders.ts";
import { openExperiment } from "../src/bench/experiment.ts";
import { planRuns } from "../src/bench/plan.ts";
import { loadPreset } from "../src/bench/preset.ts";
import { ResultStore } from "../src/bench/store.ts";
import { PACKAGE_ROOT } from "../src/common/package-root.ts";
import { Registry } from "../src/optimize/registry.ts";

const FIELD = `acg,adc,adc_halving,adc_lsgm,arca,autoprompt,beam_gcg,beast,faster_gcg,gbda,gcg,genetic,i_gcg,mac,magic,mc_gcg,pez,pgd,
  probe_sampling,random_search,tao,uat`;

test.each([
  ["random_valid", [["methods", FIELD]], 440],
  ["random_tuned_valid", [], 140],
] as const)(
  "the shipped results of %s are complete, and are those of today's methods",
  async (name, overrides, count) => {
    const { preset } = loadPreset(name, overrides);
    const store = new ResultStore(join(PACKAGE_ROOT, "results"), false);
    const runs = planRuns(await openExperiment(preset), name, await loadContenders(preset, new Registry()), store);
    expect(runs).toHaveLength(count);
    expect(runs.filter(({ slot }) => !slot.stored).map(({ slot }) => slot.path)).toEqual([]);
  },
);
