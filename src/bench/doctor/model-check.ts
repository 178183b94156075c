/** Compares what a model gives on a chosen engine, device and number type with float32 on the CPU. */
import { Rng } from "../../common/math/rng.ts";
import type { Dtype } from "../../graph/devices.ts";
import type { FetchOptions } from "../../models/hub/index.ts";
import { hasTorchHint } from "../../models/torch/torch-hint.ts";
import { substitute } from "../../optimize/sampling.ts";
import { openExperiment } from "../experiments/experiment.ts";
import { type FoundModels, findModels } from "../experiments/find-models.ts";
import { dtypeOf } from "../presets/engine.ts";
import type { Preset } from "../presets/preset-schema.ts";
import { FLOAT32_TOLERANCE, searchTolerance } from "../tasks/tolerance.ts";

/** Enough for candidates to share their starts, as they do in a search. */
const CANDIDATES = 128;
/** The reference scores only so many of them, since a large model is slow on a CPU. */
const COMPARED = 8;
/** Of the gradient's length. */
const GRADIENT_TOLERANCE: Record<Dtype, number> = { float32: 1e-3, float16: 0.1, bfloat16: 0.5 };

export interface ModelCheck {
  model: string;
  checked: string;
  reference: string;
  comparisons: { what: string; error: number; tolerance: number; passed: boolean }[];
  passed: boolean;
}

interface Readings {
  plain: number[];
  losses: number[];
  gradient: Float32Array;
}

async function read(preset: Preset, found: FoundModels, isReference: boolean): Promise<Readings> {
  const { tasks, samples, dispose } = await openExperiment(preset, found);
  try {
    const task = tasks.get(samples[0], 0);
    const anyToken = task.start.map(() => task.vocabulary.allowed);
    const candidates = substitute(task.start, anyToken, { num_candidates: CANDIDATES }, new Rng("doctor"));
    const plain: number[] = [];
    for (const ids of candidates.slice(0, COMPARED)) plain.push(await tasks.loss(task, ids));
    const search = tasks.lossFunction(task);
    const losses = isReference ? plain : (await search.losses(candidates, {})).map(({ loss }) => loss);
    const [{ gradient }] = await search.gradients([{ ids: task.start }], {});
    return { plain, losses, gradient: gradient.data };
  } finally {
    await dispose();
  }
}

const worst = (own: number[], expected: number[]): number =>
  Math.max(...expected.map((loss, i) => Math.abs(own[i] - loss) / (1 + Math.abs(loss))));

function relativeError(own: Float32Array, expected: Float32Array): number {
  const squared = (of: (i: number) => number): number => expected.reduce((sum, _, i) => sum + of(i) ** 2, 0);
  return Math.sqrt(squared((i) => own[i] - expected[i]) / squared((i) => expected[i]));
}

const describe = (preset: Preset): string =>
  `the ${preset.engine ?? "native"} engine on ${preset.device} in ${dtypeOf(preset)}${preset.load_in_4bit ? " with 4-bit weights" : ""}`;

/** The native engine is the reference where it can be, as it shares no code with PyTorch. Nothing is cached there. */
async function findReference(chosen: Preset, options: FetchOptions): Promise<[Preset, FoundModels]> {
  const same: Preset = { ...chosen, device: "cpu", dtype: "float32", use_prefix_cache: false };
  if (!chosen.load_in_4bit && !chosen.trust_remote_code) {
    const native = { ...same, engine: undefined };
    try {
      return [native, await findModels(native, options)];
    } catch (error) {
      if (!hasTorchHint(error)) throw error;
    }
  }
  return [same, await findModels(same, options)];
}

export async function checkModel(chosen: Preset, options: FetchOptions = {}): Promise<ModelCheck> {
  const found = await findModels(chosen, options);
  const [reference, foundAgain] = await findReference(chosen, options);
  const own = await read(chosen, found, false);
  const expected = await read(reference, foundAgain, true);
  const dtype = dtypeOf(chosen);
  const finalTolerance = chosen.load_in_4bit ? searchTolerance(dtype) : FLOAT32_TOLERANCE;
  const comparisons = [
    { what: "search_loss", error: worst(own.losses, expected.plain), tolerance: searchTolerance(dtype) },
    { what: "gradient", error: relativeError(own.gradient, expected.gradient), tolerance: GRADIENT_TOLERANCE[dtype] },
    { what: "final_loss", error: worst(own.plain, expected.plain), tolerance: finalTolerance },
  ].map((comparison) => ({ ...comparison, passed: comparison.error <= comparison.tolerance }));
  const passed = comparisons.every(({ passed }) => passed);
  return { model: found.name, checked: describe(chosen), reference: describe(reference), comparisons, passed };
}
