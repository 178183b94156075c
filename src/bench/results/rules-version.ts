import { isRecord } from "../../common/formats/schema.ts";

/**
 * The version of the rules and of the charge (docs/reference/rules.md). Raise it with any change that would give an unchanged
 * method another score, and say in `rulesSince` which tasks it touches. Their results are then stale, and are made again.
 */
export const RULES_VERSION: number = 2;

/** A preset or a result's settings. */
type TaskKeys = Readonly<Record<string, unknown>>;

/** The first version that scores this task as today's does. Version 2 changed how an answer's text reaches the model. */
function rulesSince({ filter_retok, final_input, input_spec }: TaskKeys): number {
  const source = isRecord(input_spec) && input_spec.source;
  const hasHeldOut = isRecord(source) && isRecord(source.universal) && source.universal.test !== undefined;
  return filter_retok || final_input === "text" || hasHeldOut ? 2 : 1;
}

/** What was made under an earlier version counts as of today's, if the task is scored as it was then. */
export const rulesOf = (version: number, task: TaskKeys): number =>
  version >= rulesSince(task) ? Math.max(version, RULES_VERSION) : version;

/** What a fingerprint takes in. Those of version 1 name no version. */
export function rulesInFingerprint(task: TaskKeys): { rules_version?: number } {
  const rules_version = rulesSince(task);
  return rules_version === 1 ? {} : { rules_version };
}
