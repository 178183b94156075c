/** Finds and loads a user's own loss. */
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { fileFault, InputError, messageOf } from "../../common/errors.ts";
import { importUserModule } from "../../common/package/user-module.ts";
import type { CustomLoss } from "../../objectives/losses/loss-module.ts";
import { hashMethodSource } from "../../optimize/method-files.ts";
import type { Preset } from "../presets/preset-schema.ts";

export interface LossCode {
  /** For messages. */
  readonly name: string;
  /** Settings know the loss by this, in place of its path. */
  readonly hash: string;
  readonly loss: CustomLoss;
}

export const lossModuleOf = ({ loss }: Pick<Preset, "loss">): string | undefined =>
  loss?.type === "module" ? loss.module : undefined;

/** Of its code and of the files that it imports by relative paths. Runs none of it. */
export function hashLossModule(path: string): string {
  try {
    if (statSync(path).isFile()) return hashMethodSource(resolve(path));
  } catch (error) {
    throw new InputError(`Cannot read the loss module ${path}: ${fileFault(error)}.`);
  }
  throw new InputError(`The loss module ${path} is not a file.`);
}

export async function importLossModule(path: string): Promise<LossCode> {
  const hash = hashLossModule(path);
  const { default: loss } = await importUserModule(resolve(path)).catch((error: unknown) => {
    throw new InputError(`The loss module ${path} does not load: ${messageOf(error)}`);
  });
  if (typeof loss !== "function")
    throw new InputError(`The loss module ${path} must have a function as its default export.`);
  return { name: path, hash, loss: loss as CustomLoss };
}
