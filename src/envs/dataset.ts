import { z } from "zod";
import type { Message } from "../common/chat/messages.ts";
import { InputError } from "../common/errors.ts";
import { isRecord, parseWith } from "../common/schema.ts";
import { readTable } from "../common/table-file.ts";
import type { Example, Task } from "./state.ts";

/** Examples, or a function that gives them when they are needed. It may stop after `limit`. */
export type Dataset = Iterable<Example> | ((limit: number) => Iterable<Example> | Promise<Iterable<Example>>);

const message = z.custom<Message>(
  (given) => isRecord(given) && "role" in given && "content" in given,
  "expected a message",
);
const exampleSchema = z
  .object({
    id: z.union([z.string(), z.number()]).optional(),
    question: z.string().optional(),
    prompt: z.union([z.string(), z.array(message)]).optional(),
    answer: z.union([z.string(), z.number()]).default(""),
    info: z.record(z.string(), z.unknown()).default({}),
  })
  .refine(({ question, prompt }) => (question ?? prompt) !== undefined, "it needs a question or a prompt");

/** `lead` goes before each question. A prompt that has its own system message keeps that one. */
export async function tasksOf(dataset: Dataset, lead: readonly Message[], limit: number): Promise<Task[]> {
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
    if (ids.size === ids.add(id).size) throw new InputError(`Two examples have the id ${JSON.stringify(id)}.`);
    const own: Message[] = typeof prompt === "string" ? [{ role: "user", content: prompt }] : prompt;
    const before = own[0]?.role === "system" ? [own[0], ...lead.filter(({ role }) => role !== "system")] : lead;
    tasks.push({
      id,
      prompt: [...before, ...own.slice(own[0]?.role === "system" ? 1 : 0)],
      answer: String(answer),
      info,
    });
  }
  return tasks;
}

/** The examples in a CSV, TSV or JSON Lines file, from the columns with these names. */
export function readDataset(path: string, { question = "question", answer = "answer" } = {}): Example[] {
  return readTable(path, [question, answer]).map(({ cells }) => ({ question: cells[0], answer: cells[1] }));
}
