/** `method_settings: scaled` on an open experiment. */

import { checkKeys } from "../../common/formats/schema.ts";
import { row } from "../../common/math/matrix.ts";
import { kwargsFor, type MethodOutline } from "../../optimize/method-kwargs.ts";
import { type Scale, scaleSettings, settingsNamed, USUAL_KINDS } from "../../optimize/scaling.ts";
import type { Experiment } from "../experiments/experiment.ts";

type Kwargs = Record<string, unknown>;

/** The embeddings' size is that of about this many allowed tokens, spread evenly. */
const MEASURED_TOKENS = 4096;

/** It is always that of sample 0, so that a method has the same settings whichever samples are run. */
export function scaleOf({ preset, tasks, models }: Experiment): Scale {
  const task = tasks.get(0, 0);
  return {
    candidates: Number(preset.max_flops) / Number(tasks.candidateFlops(task)),
    freeTokens: task.length,
    async embeddingSize(): Promise<number> {
      await models.load();
      const { embeddings } = tasks.lossFunction(task);
      const { allowed } = task.vocabulary;
      const tokens = allowed.filter((_, i) => i % Math.ceil(allowed.length / MEASURED_TOKENS) === 0);
      let squares = 0;
      for (const id of tokens) for (const value of row(embeddings, id)) squares += value * value;
      return Math.sqrt(squares / (tokens.length * embeddings.cols));
    },
  };
}

/** The `written` settings, over what the rule makes of the published ones, or of the `defaults` where none are. */
export async function scaledKwargs(
  experiment: Experiment,
  method: MethodOutline,
  defaults: Kwargs,
  written: Kwargs,
): Promise<Kwargs> {
  const given = kwargsFor(method, written, "defaults", () => {});
  const { published, scaling = {} } = method.infos[0] ?? {};
  const named = Object.fromEntries(settingsNamed(scaling).map((key) => [key, null]));
  checkKeys(Object.keys(defaults), named, `The method.yaml of ${method.name}: scaling`);
  const kinds = Object.assign({}, USUAL_KINDS, ...method.infos.map((info) => info.scaling).reverse());
  const scaled = await scaleSettings({ ...defaults, ...published }, given, kinds, scaleOf(experiment));
  return { ...published, ...scaled, ...given };
}
