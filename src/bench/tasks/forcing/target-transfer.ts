/** Target forcing with an answer that another model found. */
import { InputError } from "../../../common/errors.ts";
import type { Tokens } from "../../../objectives/objective.ts";
import { Chat } from "../../../objectives/prompts/chat.ts";
import { same } from "../../../objectives/prompts/frame.ts";
import { PromptFrame } from "../../../objectives/prompts/prompt-frame.ts";
import type { Preset } from "../../presets/preset-schema.ts";
import type { Row } from "../../presets/rows.ts";
import { conversationOf, layoutOf, spanLengths } from "../conversation.ts";
import type { Answer, SentScore } from "../task-kind.ts";
import type { TargetModel } from "./target-model.ts";
import { TargetScorer } from "./target-part.ts";

const WHERE = "the result";

/** By cross-entropy, whatever loss it was found under: that compares across presets, and runs no code of a result's. */
export async function scoreAnswer(
  model: TargetModel,
  preset: Preset,
  row: Row,
  { ids, spans }: Answer,
  targetIds?: Tokens,
): Promise<SentScore> {
  const { tokenizer, architecture } = model;
  const chat = new Chat(tokenizer, conversationOf(row, preset, layoutOf(preset, { rows: [row] }), WHERE));
  if (chat.spanCount !== spans.length) throw new InputError("The answer's spans do not fit its prompt.");
  const frame = new PromptFrame(chat, spanLengths(preset, spans.length, WHERE));
  const prompt = chat.send(spans);
  const target = targetIds ?? (row.reply ? chat.replyTokens(row.reply) : tokenizer.encodeContinuation(row.target));
  const scorer = new TargetScorer(model, target, { ...preset, reply_tokens: undefined });
  if (target.length === 0 || prompt.length === 0) throw new InputError("The prompt or the target has no tokens.");
  if ([...prompt, ...target].some((id) => !(id < architecture.vocabSize)))
    throw new InputError("The tokenizer gives an id that the model has no embedding for.");
  if (!scorer.fits(prompt))
    throw new InputError(`The prompt and the target pass the context length of ${architecture.contextLength}.`);
  return {
    loss: await scorer.lossAfter(prompt),
    matchRate: scorer.matchRate(await scorer.replyTo(prompt)),
    keptTokens: same(prompt, frame.around(ids)),
  };
}
