/** Prompts that spell a control token, such as `<|end|>`. */
import type { Examples } from "../presets/examples.ts";
import type { Preset } from "../presets/preset-schema.ts";
import type { ListedModel } from "./task-kind.ts";

/** Whether such text is read as the token. A drawn prompt is ids first, so it is, if it may hold such ids. */
export const parsesSpecial = ({ parse_special, filter_special, input_spec }: Preset): boolean =>
  parse_special ?? (input_spec.source.type === "random" && !filter_special);

/** The first spelling that is kept as text. */
export function spelledControl(preset: Preset, { rows }: Examples, models: readonly ListedModel[]): string | undefined {
  if (parsesSpecial(preset)) return undefined;
  const texts = [preset.system_prompt, ...rows.flatMap(({ prompt, reply }) => [prompt, reply])].join("\n");
  return models.flatMap(({ tokenizer }) => tokenizer.controls.findIn(texts)).at(0)?.spelling;
}

export function spellingWarnings(spelling: string | undefined): string[] {
  if (spelling === undefined) return [];
  return [
    `A prompt spells the control token ${spelling}, and the model gets that as text. To have it read as the token, as ` +
      "transformers would, set parse_special: true.",
  ];
}
