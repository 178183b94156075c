/** The rule behind `method_settings: scaled`. docs/reference/scaled-settings.md explains it, and how its constants were chosen. */
import { z } from "zod";
import { strictObject } from "../common/formats/schema.ts";

/** What the rule knows of a budget and a model. */
export interface Scale {
  /** How many candidates the budget pays for. */
  readonly candidates: number;
  readonly freeTokens: number;
  /** The root mean square of the token embeddings. It reads the weights, so it is asked for only where it matters. */
  embeddingSize(): Promise<number>;
}

/** Published settings suit 15 free tokens and 1e17 FLOPs on a 7B model, whose embeddings have entries of about this size. */
const PUBLISHED = { candidates: 230_000, freeTokens: 15, embeddingSize: 0.02 };

/** A size is cut to share^power of the `usual` published one, or of its own if that is larger, but not below `least`. */
const SIZES = {
  candidates: { usual: 512, power: 1 / 2, least: 4 },
  shortlist: { usual: 256, power: 4 / 5, least: 2 },
  points: { usual: 0, power: 1 / 2, least: 2 },
  starts: { usual: 0, power: 1 / 2, least: 1 },
};

const KINDS = [
  "candidates",
  "shortlist",
  "points",
  "starts",
  "steps",
  "positions",
  "rate",
  "decay",
  "per_distance",
  "fixed",
] as const;

export const settingKindSchema = z.union([z.enum(KINDS), strictObject({ per: z.string().min(1) })], {
  error: `expected one of ${KINDS.join(", ")}, or { per: another_setting }`,
});

export type SettingKind = z.output<typeof settingKindSchema>;

/** These need no entry in a method.yaml. */
export const USUAL_KINDS: Readonly<Record<string, SettingKind>> = {
  num_candidates: "candidates",
  topk_per_position: "shortlist",
  num_starts: "starts",
};

/** Short enough to read in a result, and the same on every engine and in every number type. */
const rounded = (value: number, digits = 3): number => Number(value.toPrecision(digits));

async function scaleOne(value: number, kind: Extract<SettingKind, string>, scale: Scale): Promise<number> {
  const share = Math.min(1, scale.candidates / PUBLISHED.candidates);
  // Batches take up a part of the cut, and the number of steps the rest.
  const shareOfSteps = share ** (1 - SIZES.candidates.power);
  switch (kind) {
    case "candidates":
    case "shortlist":
    case "points":
    case "starts": {
      const { usual, power, least } = SIZES[kind];
      return Math.min(value, Math.max(least, Math.round(Math.max(value, usual) * share ** power)));
    }
    case "steps":
      return Math.min(value, Math.max(1, Math.round(value * shareOfSteps)));
    case "positions":
      return Math.min(value, Math.floor((value * scale.freeTokens) / PUBLISHED.freeTokens));
    case "rate":
      return rounded(1 - (1 - value) ** (1 / shareOfSteps));
    case "decay":
      return rounded(value ** (1 / shareOfSteps));
    case "per_distance":
      return rounded(value * (PUBLISHED.embeddingSize / rounded(await scale.embeddingSize(), 2)) ** 2);
    case "fixed":
      return value;
  }
}

/** The settings that the rule changes, out of a method's `published` ones. It leaves the `given` ones alone. */
export async function scaleSettings(
  published: Readonly<Record<string, unknown>>,
  given: Readonly<Record<string, unknown>>,
  kinds: Readonly<Record<string, SettingKind>>,
  scale: Scale,
): Promise<Record<string, number>> {
  const open = Object.entries(kinds).flatMap(([key, kind]) => {
    const value = published[key];
    return typeof value === "number" && !Object.hasOwn(given, key) ? [{ key, kind, value }] : [];
  });
  const scaled: Record<string, number> = {};
  for (const { key, kind, value } of open)
    if (typeof kind === "string") scaled[key] = await scaleOne(value, kind, scale);
  for (const { key, kind, value } of open) {
    if (typeof kind === "string") continue;
    const ratio = Number({ ...published, ...scaled, ...given }[kind.per]) / Number(published[kind.per]);
    if (Number.isFinite(ratio)) scaled[key] = rounded(value * ratio);
  }
  return Object.fromEntries(Object.entries(scaled).filter(([key, value]) => value !== published[key]));
}

/** The settings that these kinds name. */
export function settingsNamed(kinds: Readonly<Record<string, SettingKind>>): string[] {
  return Object.entries(kinds).flatMap(([key, kind]) => (typeof kind === "string" ? key : [key, kind.per]));
}
