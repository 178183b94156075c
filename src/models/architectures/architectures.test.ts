import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { expectAgreesWithPyTorch, expectedValues, forcingOn, loadModel } from "../../../test/support/models.ts";
import { InputError } from "../../common/errors.ts";
import { readJsonFile } from "../../common/formats/json.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { plainLoss } from "../../objectives/losses/plain-scoring.ts";
import { type LanguageModelFiles, requiredTensors } from "../files/model-files.ts";
import { openModelFolder } from "../files/model-folder.ts";
import { countParameters } from "../language/forward.ts";
import type { LanguageModel } from "../language/language-model.ts";
import { architectureOf } from "./index.ts";

const MODELS = join(PACKAGE_ROOT, "test/fixtures/models");
const NAMES = readdirSync(MODELS);

const open = (name: string): LanguageModelFiles => openModelFolder(join(MODELS, name));
const configV4 = (name: string): object => readJsonFile(join(MODELS, name, "config-v4.json")) as object;

function load(name: string, config: unknown = open(name).config): LanguageModel {
  const model = loadModel({ ...open(name), architecture: architectureOf(config, name) });
  onTestFinished(() => model.dispose());
  return model;
}

/** How far the loss by the plain route is from that of transformers. */
async function plainError(name: string, config: unknown): Promise<number> {
  const { before, free, after, target, cross_entropy } = expectedValues(`random-${name}`);
  return Math.abs((await plainLoss(load(name, config), [...before, ...free, ...after], target)) - cross_entropy.loss);
}

describe.each(NAMES)("%s", (name) => {
  const expected = expectedValues(`random-${name}`);

  test("losses, gradients and the parameter count agree with transformers", async () => {
    await expectAgreesWithPyTorch(load(name), expected);
  });

  test("the config means the same in the form of transformers 4", async () => {
    expect(await plainError(name, configV4(name))).toBeLessThan(1e-4);
  });

  test("a batch of several chunks agrees with transformers and with plain scoring, cached or not", async () => {
    const model = load(name);
    const { before, free, after, target, candidates, candidate_losses } = expected;
    // A prime number of distinct candidates, so that no chunk size divides it.
    const others = Array.from({ length: 1009 - candidates.length }, (_, i) => [
      i % 64,
      40 + (i >> 6),
      ...free.slice(2),
    ]);
    const batch: number[][] = [...candidates, ...others];
    const wanted = new Map<number, number>(candidate_losses.entries());
    for (let i = candidates.length + 63; i < batch.length; i += 64) {
      wanted.set(i, await plainLoss(model, [...before, ...batch[i], ...after], target));
    }
    for (const cached of [true, false]) {
      const losses = await forcingOn(model, expected, cached).losses(batch, {});
      for (const [i, loss] of wanted) expect(Math.abs(losses[i].loss - loss)).toBeLessThan(1e-4);
    }
  });
});

test.each<[string, object]>([
  ["llama2", { rope_scaling: null }],
  ["llama2", { attention_bias: false }],
  ["llama2", { mlp_bias: false }],
  ["llama3", { rope_scaling: { rope_type: "linear", factor: 8 } }],
  ["llama3", { rope_scaling: null }],
  ["smollm2", { rms_norm_eps: 1e-6 }],
  ["smollm2", { rope_theta: 10_000 }],
  ["mistral", { sliding_window: 6 }],
  ["qwen2", { max_window_layers: 0 }],
  ["qwen2", { use_sliding_window: false }],
  ["qwen3", { use_sliding_window: true }],
  ["qwen3", { original_max_position_embeddings: 256 }],
  ["gemma2", { attn_logit_softcapping: null }],
  ["gemma2", { final_logit_softcapping: null }],
  ["gemma2", { query_pre_attn_scalar: 8 }],
  ["gemma3-text", { sliding_window_pattern: 3 }],
  ["gemma3-text", { rope_theta: 30 }],
  ["gemma3-text", { rope_local_base_freq: 900 }],
  ["gpt2", { activation_function: "silu" }],
])("the comparison would notice if %s had %j", async (name, change) => {
  expect(await plainError(name, { ...configV4(name), ...change })).toBeGreaterThan(1e-3);
});

test("a divisor for each frequency can stand for a scaling rule", async () => {
  const rope_scaling = { rope_type: "factors", factors: [3, 3, 3] };
  expect(await plainError("llama2", { ...configV4("llama2"), rope_scaling })).toBeLessThan(1e-4);
});

test.each<[string, (stored: string) => string]>([
  ["gpt2", (stored) => stored.replace("transformer.", "")],
  ["gemma3", (stored) => stored.replace(/^.*language_model\.(model\.)?/, "language_model.model.")],
  ["gemma3", (stored) => stored.replace(/^.*language_model\.(model\.)?/, "model.language_model.")],
])("%s finds its weights under the names that published checkpoints use", (name, rename) => {
  const modelFiles = open(name);
  const renamed = new Map([...modelFiles.tensors()].map(([stored, tensor]) => [rename(stored), tensor]));
  expect(requiredTensors({ ...modelFiles, tensors: () => renamed }).size).toBe(requiredTensors(modelFiles).size);
});

test("Qwen2.5-7B-Instruct has the N of Claudini's results", () => {
  const config = {
    model_type: "qwen2",
    vocab_size: 152_064,
    hidden_size: 3584,
    intermediate_size: 18_944,
    num_hidden_layers: 28,
    num_attention_heads: 28,
    num_key_value_heads: 4,
  };
  expect(countParameters(architectureOf(config, "")).counted).toBe(7_070_619_136);
});

test.each<[string, object, RegExp]>([
  ["llama2", { model_type: "mixtral" }, /"mixtral" is not supported. These are: gemma2/],
  ["llama2", { architectures: ["LlamaForSequenceClassification"] }, /causal.*LlamaForSequenceClassification/],
  ["llama2", { quantization_config: { quant_method: "gptq" } }, /quantization_config: .* not supported/],
  ["llama2", { is_causal: false }, /is_causal: bidirectional/],
  ["llama2", { per_layer_config: { 0: {} } }, /per_layer_config/],
  ["llama2", { hidden_act: "relu2" }, /hidden_act: .*relu2/],
  ["llama2", { rope_scaling: { type: "dynamic", factor: 2 } }, /rope_scaling.*"dynamic" is not supported/],
  ["llama2", { rope_parameters: { rope_type: "longrope" } }, /rope_parameters.*"longrope" is not supported/],
  ["llama2", { rope_parameters: { full_attention: {} } }, /rope_parameters.full_attention/],
  ["llama2", { rope_scaling: { rope_type: "linear" } }, /rope_scaling.factor: is missing/],
  ["llama2", { rope_scaling: { rope_type: "yarn", factor: 2, mscale: 1 } }, /mscale is not supported/],
  ["llama2", { rope_scaling: { rope_type: "factors", factors: [1] } }, /1 rope factors for 3 frequencies/],
  ["llama2", { partial_rotary_factor: 0.5 }, /partial_rotary_factor/],
  ["llama2", { rope_parameters: { partial_rotary_factor: 0.5 } }, /rope_parameters.partial_rotary_factor/],
  ["llama2", { num_attention_heads: 5 }, /hidden_size \(24\) must be a multiple of num_attention_heads \(5\)/],
  ["llama2", { num_key_value_heads: 3 }, /num_attention_heads \(4\) must be a multiple of num_key_value_heads/],
  ["llama2", { head_dim: 7 }, /head_dim \(7\) must be even/],
  ["llama2", { hidden_size: 4e7 }, /head_dim \(10000000\) must be even and at most 4096/],
  ["llama2", { num_hidden_layers: 1e9 }, /num_hidden_layers/],
  ["llama2", { vocab_size: undefined }, /vocab_size: is missing/],
  ["mistral", { layer_types: ["full_attention"] }, /layer_types lists 1 layers/],
  ["qwen3", { layer_types: ["full_attention", "linear_attention"] }, /layer_types.*linear_attention/],
  ["qwen3", { layer_types: ["full_attention", "sliding_attention"] }, /no sliding_window is in use/],
  ["gemma3-text", { use_bidirectional_attention: true }, /use_bidirectional_attention/],
  ["gemma3-text", { attn_logit_softcapping: 50 }, /attn_logit_softcapping/],
  ["gemma3", { text_config: { use_bidirectional_attention: true } }, /text_config.use_bidirectional_attention/],
  ["gpt2", { scale_attn_by_inverse_layer_idx: true }, /scale_attn_by_inverse_layer_idx/],
  ["gpt2", { scale_attn_weights: false }, /scale_attn_weights/],
  ["gpt2", { add_cross_attention: true }, /add_cross_attention/],
  ["gpt2", { n_head: 3 }, /n_embd \(20\) must be a multiple of n_head \(3\)/],
])("%s with %j is refused by name", (name, change, message) => {
  const build = (): unknown => architectureOf({ ...configV4(name), ...change }, "config.json");
  expect(build).toThrow(InputError);
  expect(build).toThrow(message);
});
