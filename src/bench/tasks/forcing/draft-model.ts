import { InputError } from "../../../common/errors.ts";
import type { Vocabulary } from "../../../objectives/objective.ts";
import type { TargetModel } from "./target-model.ts";
import type { TargetPart } from "./target-part.ts";

/** A draft model reads the ids of the first model's prompts as they are, so they must mean the same to it, and fit. */
export function checkDraft(
  draft: TargetModel,
  parts: readonly TargetPart[],
  length: number,
  { allowed }: Vocabulary,
): void {
  const [{ model }] = parts;
  const { vocabSize, contextLength } = draft.architecture;
  const fixed = parts
    .filter((part) => part.model === model)
    .map(({ frame, target }) => frame.around([]).concat(target));
  const odd = allowed
    .concat(...fixed)
    .find((id) => id >= vocabSize || draft.tokenizer.token(id) !== model.tokenizer.token(id));
  if (odd !== undefined) {
    throw new InputError(
      `The draft_model ${draft.name} does not share the tokenizer of ${model.name}: they differ at id ${odd}. ` +
        "Choose another, or do without one by --set draft_model=null.",
    );
  }
  const longest = length + Math.max(...fixed.map((ids) => ids.length));
  if (longest > contextLength)
    throw new InputError(
      `The task takes ${longest} tokens, and the context length of the draft_model ${draft.name} is ${contextLength}.`,
    );
}
