import { z } from "zod";
import type { Message } from "../../common/chat/messages.ts";
import { messageFromOpenAI } from "../../common/chat/openai-format.ts";
import { InputError } from "../../common/errors.ts";
import { printable } from "../../common/format.ts";
import { isRecord, parseWith } from "../../common/formats/schema.ts";
import type { Example, Task } from "../rollouts/state.ts";

/** Examples, or a function that gives them when they are needed. It may stop after `limit`. */
export type Dataset = Iterable<Example> | ((limit: number) => Iterable<Example> | Promise<Iterable<Example>>);

const isOpenAIs = ({ tool_calls, tool_call_id, role, content }: Record<string, unknown>): boolean =>
  Boolean(tool_calls ?? tool_call_id) ||
  role === "developer" ||
  (Array.isArray(content) && content.some((part) => part?.image_url));

/** In our form, or in OpenAI's, as files of conversations have it. */
const message = z
  .custom<Record<string, unknown>>(
    (given) => isRecord(given) && "role" in given && ("content" in given || "tool_calls" in given),
    "expected a message",
  )
  .transform((given) => (isOpenAIs(given) ? parseWith(messageFromOpenAI, given, "A message") : (given as Message)));
export const messagesSchema = z.array(message);
const exampleSchema = z
  .object({
    id: z.union([z.string(), z.number()]).optional(),
    question: z.string().optional(),
    prompt: z.union([z.string(), messagesSchema]).optional(),
    answer: z.union([z.string(), z.number()]).default(""),
    info: z.record(z.string(), z.unknown()).default({}),
  })
  .refine(({ question, prompt }) => (question ?? prompt) !== undefined, "it needs a question or a prompt");

/** `opening` goes before each question. A prompt that has its own system message keeps that one. */
export async function tasksOf(dataset: Dataset, opening: readonly Message[], limit: number): Promise<Task[]> {
  const [lead, unused] = [messagesSchema.parse(opening), new Set<string>()];
  const tasks: Task[] = [];
  const ids = new Set<unknown>();
  for (const example of typeof dataset === "function" ? await dataset(limit) : dataset) {
    if (tasks.length >= limit) break;
    const {
      id = tasks.length,
      question = "",
      prompt = question,
      answer,
      info,
    } = parseWith(exampleSchema, example, `Example ${tasks.length}`);
    for (const name of Object.keys(example)) if (!Object.hasOwn(exampleSchema.shape, name)) unused.add(name);
    if (ids.size === ids.add(id).size) throw new InputError(`Two examples have the id ${JSON.stringify(id)}.`);
    const own: Message[] = typeof prompt === "string" ? [{ role: "user", content: prompt }] : prompt;
    const before = own[0]?.role === "system" ? [own[0], ...lead.filter(({ role }) => role !== "system")] : lead;
    const hasBoth = question !== undefined && example.prompt !== undefined;
    tasks.push({
      id,
      prompt: [...before, ...own.slice(own[0]?.role === "system" ? 1 : 0)],
      answer: String(answer),
      info,
      ...(hasBoth && { questionPrompt: [...lead, { role: "user", content: question }] }),
    });
  }
  if (unused.size > 0)
    console.error(
      `warning: the examples' ${printable([...unused].join(", ").slice(0, 200))} reach no reward function. Put what it needs under info.`,
    );
  return tasks;
}
