/** What a task may be able to give, beyond the loss of a candidate. A method states which of these it needs. */
const MEANINGS = {
  gradients: "gradients",
  target_tokens: "the logits of a target reply",
  next_tokens: "a language model's next-token probabilities",
  partial: "the losses of unfinished candidates",
  activations: "a model's inner activations",
  attention: "the attention weights of one language model",
  draft: "a draft made of a model's first layers",
  draft_model: "a draft model (the preset key draft_model)",
  replies: "one language model's replies to one prompt",
} as const;

export type Feature = keyof typeof MEANINGS;
export const FEATURES = Object.keys(MEANINGS) as [Feature, ...Feature[]];

/** A feature, or a least number of free tokens, with the reason in words that complete "..., since ". */
export type Need = Feature | { readonly freeTokens: number; readonly since: string };

/** Those of a task that lists none. */
export const BASIC_FEATURES: readonly Feature[] = ["gradients", "target_tokens", "next_tokens", "activations", "draft"];

/** Completes "... needs ", if a task with these features and so many free tokens falls short. */
export function describeUnmet(
  needs: readonly Need[],
  features: readonly Feature[],
  length: number,
): string | undefined {
  const lacking = needs.filter((need) => typeof need === "string").filter((need) => !features.includes(need));
  if (lacking.length > 0) return describeLack(lacking);
  const room = needs.filter((need) => typeof need !== "string").find(({ freeTokens }) => freeTokens > length);
  return room && `${room.freeTokens} free tokens or more, since ${room.since}. This task has ${length}.`;
}

/** Completes "... needs ". */
export function describeLack(lacking: readonly Feature[]): string {
  return `${lacking.map((feature) => MEANINGS[feature] ?? `the unknown feature "${feature}"`).join(" and ")}, which this task does not have.`;
}
