/** The parts of a preset of `bench augment` that are there, and have no effect on a sheet. */

import type { ConfiguredMethod } from "../../bench/runs/configured-methods.ts";
import { type UnusedRule, unusedSettings } from "../../common/unused-settings.ts";
import { type AugmentPreset, termsInUse } from "./preset.ts";
import { matchesNone } from "./protection.ts";

export function unusedInAugment(
  preset: AugmentPreset,
  configured: Pick<ConfiguredMethod, "name" | "needs"> | undefined,
  sentences: readonly string[],
): string[] {
  const { name: method, needs } = configured ?? {};
  const [phases, inUse] = [Object.entries(preset.phases), termsInUse(preset)];
  const noWeight = preset.proposals
    ? ": proposals gives it no weight and no limit"
    : ": no phase gives it a weight, and select does not name it";
  return unusedSettings([
    ...Object.keys(preset.terms).map((name): UnusedRule => [`terms.${name}`, !inUse.includes(name), noWeight]),
    ...Object.keys(preset.method_kwargs).map(
      (name): UnusedRule => [`method_kwargs.${name}`, name !== method, `, since the method is ${method}`],
    ),
    [
      `${method}'s way of weighing a target's tokens`,
      needs?.includes("target_tokens"),
      ": a sum of terms has no target",
    ],
    [
      `phases.${phases[0]?.[0]}.share`,
      phases.length === 1 && phases[0][1].share !== 1,
      ": the only phase takes the whole budget",
    ],
    ...preset.protect.map(
      (rule): UnusedRule => [`protecting "${rule}"`, matchesNone(rule, sentences), ": no sentence holds it"],
    ),
  ]);
}
