/**
 * Warnings for settings that are allowed and have no effect. A part of the program lists its rules in a file of this
 * name, and they are all applied here.
 */

/** The settings, a value that is truthy where they have no effect, and the words that complete "x has no effect". */
export type UnusedRule = readonly [settings: string | readonly string[], isUnused: unknown, why: string];

interface Settings {
  /** Whether the user set it. Without this, the rules themselves see to that. */
  isGiven?(setting: string): boolean;
  /** As the user writes it. */
  nameOf?(setting: string): string;
}

/** One warning for each setting, by the first rule that holds for it. */
export function unusedSettings(
  rules: readonly UnusedRule[],
  { isGiven = () => true, nameOf = (setting) => setting }: Settings = {},
): string[] {
  const reasons = new Map<string, string>();
  for (const [settings, isUnused, why] of rules)
    for (const setting of [settings].flat())
      if (isUnused && isGiven(setting) && !reasons.has(setting)) reasons.set(setting, why);
  return [...reasons].map(([setting, why]) => `${nameOf(setting)} has no effect${/^[,:]/.test(why) ? "" : " "}${why}.`);
}
