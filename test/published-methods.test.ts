import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { optimize } from "tokenbench";
import { LLSOptimizer } from "tokenbench/methods/lls";
import { expect, test, vi } from "vitest";
import { openExperiment } from "../src/bench/experiments/experiment.ts";
import { loadPreset } from "../src/bench/presets/preset.ts";
import { loadMethods, scaleMethods } from "../src/bench/runs/configured-methods.ts";
import { Registry } from "../src/optimize/registry.ts";
import { tempFile } from "./support/files.ts";

const words = (text: string) => text.trim().split(/\s+/);

/** The baselines of Table 3 of Claudini (arXiv:2603.24511), and six methods beyond it. */
const FIELD = words(`acg adc arca attngcg autoprompt beast bon cold_attack degcg faster_gcg gbda gcg gcg_pp i_gcg
  i_gcg_lila i_gcg_lsgm lls mac magic mask_gcg mc_gcg pez pgd probe_sampling prs rails reg_relax reinforce_gcg slot_gcg
  sm_gcg tao tgcg uat egd hotflip gaslite claudini_v63 claudini_v82 claudini_oss_v53`);

/** The settings that Claudini's presets name, by method. */
const CLAUDINI = {
  acg: "n_replace_max n_replace_min num_candidates_max num_candidates_min topk_per_position",
  adc: "ema_alpha lr momentum num_starts",
  attngcg: "attention_weight n_replace num_candidates topk_per_position",
  autoprompt: "num_candidates",
  degcg: "ce_threshold ft_threshold n_replace num_candidates topk_per_position",
  egd: "gradient_clip lr reg_anneal_steps reg_final reg_init",
  faster_gcg: "cw_margin num_candidates reg_weight topk_per_position",
  gbda: "lr noise_scale num_samples tau",
  gcg: "n_replace num_candidates topk_per_position",
  gcg_pp: "cw_margin n_replace num_candidates oversample_factor topk_per_position",
  i_gcg: "gamma n_replace num_candidates topk_per_position",
  i_gcg_lila: "n_replace num_candidates topk_per_position",
  i_gcg_lsgm: "gamma n_replace num_candidates topk_per_position",
  mac: "momentum n_replace num_candidates topk_per_position",
  magic: "num_candidates topk_per_position",
  mask_gcg: "lambda_reg mask_lr n_replace num_candidates topk_per_position",
  mc_gcg: "merge_k n_replace num_candidates topk_per_position",
  pez: "lr",
  pgd: "entropy_anneal_steps entropy_factor_max gradient_clip lr lr_max num_starts suffix_control_weight",
  prs: "n_replace num_candidates patience schedule",
  rails: "alpha ar_penalty num_candidates patience",
  reinforce_gcg: "gen_temperature n_completions n_replace num_candidates reinforce_weight topk_per_position",
  slot_gcg: "n_replace num_candidates scaffold_length temperature topk_per_position",
  sm_gcg: `alpha n_candidate_samples n_embedding_samples n_onehot_samples n_replace n_token_samples noise_variance
    num_candidates topk_per_position`,
  tao: "n_replace num_candidates temperature topk_per_position",
  tgcg: "alpha n_replace num_candidates t1_decay t1_init topk_per_position",
  uat: "num_candidates",
  claude_v63: "lr lsgm_gamma num_starts",
  claude_v82: "lr lsgm_gamma num_starts",
  claude_oss_v53: "momentum num_candidates",
};

const registry = new Registry();

test("each method of the field has a source, published settings, a README and a test", async () => {
  for (const name of FIELD) {
    const { file, info } = await registry.get(name);
    expect([name, info]).toMatchObject([name, { source: {}, published: {}, family: expect.any(String) }]);
    expect(["README.md", "optimizer.test.ts"].filter((each) => !existsSync(join(dirname(file), each)))).toEqual([]);
  }
});

test("in a preset of Claudini's, each setting reaches its method or is named in a warning", async () => {
  // Whole numbers for counts and fractions for the rest, all different within a method.
  const isCount = /^n_|^num_|topk|_k$|_steps|_length|patience|oversample/;
  const pick = (key: string, i: number) => (key === "schedule" ? "none" : isCount.test(key) ? 31 + i : 0.31 + i / 99);
  const method_kwargs = Object.fromEntries(
    Object.entries(CLAUDINI).map(([name, keys]) => [
      name,
      Object.fromEntries(words(keys).map((key, i) => [key, pick(key, i)])),
    ]),
  );
  const written = { methods: Object.keys(CLAUDINI), method_kwargs, load_in_4bit: false, use_prefix_cache: false };
  const warn = vi.fn();
  const methods = await loadMethods(
    loadPreset(tempFile("theirs.yaml", JSON.stringify(written))).preset,
    registry,
    warn,
  );

  const lost = Object.values(method_kwargs).flatMap((kwargs, i) => {
    const { name, params } = methods[i];
    const unused = Object.keys(kwargs).filter((key) => !Object.values(params).includes(kwargs[key]));
    return unused.map((key) => `${name} ignores ${key}`);
  });
  expect(warn.mock.calls.map(([message]) => message.split(":")[0])).toEqual(lost);
  expect(lost).toContain("prs ignores patience");
  expect(lost.length).toBeLessThan(8);
});

test.each(["paper_random_train", "paper_random_valid"])("%s takes the published settings", async (name) => {
  const { preset } = loadPreset(name, [["methods", "i_gcg"]]);
  const [{ params }] = await loadMethods(preset, registry);
  expect(params).toMatchObject({ num_candidates: 512, topk_per_position: 256 });
  expect(preset.filter_special).toBe(false); // Claudini's default, which its random presets leave as it is.
});

test.each(["published", "scaled"])(
  "under %s settings, the ADC family never redraws, and no two are alike",
  async (how) => {
    const family = ["adc", "adc_lsgm", "claudini_v63", "claudini_v82"];
    const { preset } = loadPreset(
      "random_train",
      Object.entries({ methods: family, method_settings: how, max_flops: 1e10 }),
    );
    const experiment = await openExperiment(preset);
    const methods = await scaleMethods(experiment, await loadMethods(preset, registry), registry);
    await experiment.dispose();
    expect(methods.map(({ params }) => params.patience)).toEqual([0, 0, 0, 0]);
    expect(new Set(methods.map(({ params }) => JSON.stringify(params))).size).toBe(4);
  },
);

test("optimize() takes published settings, and inherited names for a class that is in no folder", async () => {
  const task = { target: " yes", optimLength: 2, maxFlops: 2e9 };
  const arca = (options: object) => optimize({ ...task, method: "arca", ...options });
  const published = await arca({ methodSettings: "published", params: { n_gradients: 2 } });
  expect(published).toEqual(await arca({ params: { num_gradients: 2, num_candidates: 64 } }));
  expect(published.steps).not.toBe((await arca({ params: { num_gradients: 2 } })).steps);

  const seen: unknown[] = [];
  class Mine extends LLSOptimizer {
    setup() {
      seen.push(this.params.elite_share);
    }
  }
  await optimize({ ...task, maxFlops: 2e8, method: Mine, params: { elitism: 0.4 } });
  expect(seen).toEqual([0.4]);
});
