import type { Preset } from "../presets/preset-schema.ts";
import { encoderKind } from "./encoders/encoder-kind.ts";
import { targetKind } from "./forcing/native-kind.ts";
import { torchTargetKind } from "./forcing/torch-kind.ts";
import type { TaskKind } from "./task-kind.ts";

export function kindOf(preset: Preset): TaskKind {
  if (preset.objective) return encoderKind(preset);
  return preset.engine === "torch" ? torchTargetKind(preset) : targetKind;
}
