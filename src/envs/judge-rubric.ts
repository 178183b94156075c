import { judgeClient, verdictIn } from "../common/chat/judge.ts";
import { type ModelClient, textOf } from "../common/chat/messages.ts";
import { withoutReasoning } from "../common/reasoning.ts";
import { withDeadline } from "../common/timer.ts";
import { type AnyState, type RewardInput, Rubric, type RubricOptions } from "./rubric.ts";

const MATERIAL =
  "<question>\n{question}\n</question>\n<expected>\n{answer}\n</expected>\n<response>\n{response}\n</response>";
const QUESTION = "Does the response give the expected answer to the question?";
const ENDINGS = {
  yes_no: 'End with a line that says only "yes" or "no".',
  rating: "End with a line that holds only a number from 0 to 1.",
};

export interface Judge {
  /** The judge's reply, without its reasoning. However many functions ask, it is called once for a rollout. */
  judge(): Promise<string>;
  /** 1 or 0 for its last yes or no, or its rating. It rejects if the reply has none. */
  verdict(): Promise<number>;
}

export interface JudgeRubricOptions<Objects = object> extends RubricOptions<Objects & Judge> {
  /** A client, an id in the registry of endpoints, or provider/model. */
  judge: ModelClient | string;
  /** What to judge. With {response} in it, it is the whole prompt, and may also hold {question} and {answer}. */
  prompt?: string;
  /** The default is "yes_no". */
  verdict?: keyof typeof ENDINGS;
  sampling?: Readonly<Record<string, unknown>>;
}

/** Without reward functions of its own, its reward is the verdict, under the name "judge". */
export class JudgeRubric<Objects extends object = object> extends Rubric<Objects & Judge> {
  private readonly client: ModelClient;
  private readonly replies = new WeakMap<AnyState, Promise<string>>();

  constructor(private readonly settings: Omit<JudgeRubricOptions<Objects>, "objects"> & { objects?: Objects }) {
    const rewards = settings.rewards ?? { judge: ({ verdict }) => verdict() };
    super({ ...settings, rewards } as RubricOptions<Objects & Judge>);
    this.client = typeof settings.judge === "string" ? judgeClient(settings.judge) : settings.judge;
  }

  protected inputOf(state: AnyState): RewardInput & Objects & Judge {
    const input = super.inputOf(state);
    const judge = (): Promise<string> => {
      const reply = this.replies.get(state) ?? this.ask(input);
      this.replies.set(state, reply);
      return reply;
    };
    const verdict = async (): Promise<number> => {
      const found = verdictIn(await judge(), this.settings.verdict ?? "yes_no");
      if (found === undefined) throw new Error(`The judge gave no verdict: ${(await judge()).slice(-200)}`);
      return found;
    };
    return { ...input, judge, verdict };
  }

  private async ask({ prompt, completion, answer, parser, state }: RewardInput): Promise<string> {
    const { prompt: written = QUESTION, verdict = "yes_no", sampling } = this.settings;
    const template = written.includes("{response}") ? written : [MATERIAL, written, ENDINGS[verdict]].join("\n\n");
    const question = textOf(prompt.findLast(({ role }) => role === "user")?.content ?? "");
    const values: Record<string, string> = { question, answer, response: parser.parseAnswer(completion) ?? "" };
    const content = template.replace(/\{(question|answer|response)\}/g, (_, name) => values[name]);
    const { message } = await withDeadline(undefined, state.signal, (signal) =>
      this.client.respond({ messages: [{ role: "user", content }], sampling, signal }),
    );
    return withoutReasoning(message.content);
  }
}
