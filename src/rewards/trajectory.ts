/** An agent's steps, in the part of Harbor's Agent Trajectory Interchange Format (ATIF) that rewards read. */
import type { Message } from "../common/chat/messages.ts";
import { textOf } from "../common/chat/messages.ts";
import { messageOf } from "../common/errors.ts";

type Content = string | { type: string; text?: string }[];

export interface Trajectory {
  steps: {
    step_id?: number;
    source?: string;
    message?: Content | null;
    reasoning_content?: string | null;
    tool_calls?: { tool_call_id?: string; function_name?: string; arguments?: unknown }[] | null;
    observation?: { results?: { source_call_id?: string; content?: Content | null }[] } | null;
  }[];
}

export function parseTrajectory(text: string, source: string): Trajectory {
  try {
    const { steps = [], ...rest } = JSON.parse(text);
    if (!Array.isArray(steps)) throw new Error("its steps are not a list");
    return { ...rest, steps };
  } catch (error) {
    throw new Error(`${source} is not a trajectory: ${messageOf(error)}`);
  }
}

export function trajectoryOf(messages: readonly Message[]): Trajectory {
  const steps: Trajectory["steps"] = [];
  for (const message of messages) {
    const [last, text] = [steps.at(-1), textOf(message.content)];
    if (message.role === "tool" && last) {
      const result = { source_call_id: message.toolCallId, content: text };
      last.observation = { results: [...(last.observation?.results ?? []), result] };
    } else if (message.role === "assistant") {
      const tool_calls = message.toolCalls?.map(({ id, name, arguments: json }) => ({
        tool_call_id: id,
        function_name: name,
        arguments: valueOrText(json),
      }));
      const { reasoningContent: reasoning_content } = message;
      steps.push({ step_id: steps.length + 1, source: "agent", message: text, reasoning_content, tool_calls });
    } else steps.push({ step_id: steps.length + 1, source: message.role, message: text });
  }
  return { steps };
}

function valueOrText(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return json;
  }
}

/** For a judge. Every step stays, and the longest passages lose their middles until it all fits. */
export function describeTrajectory({ steps }: Trajectory, maxCharacters: number): { text: string; isCut: boolean } {
  const plain = (content: Content | null = ""): string =>
    Array.isArray(content) ? content.map(({ type, text }) => text ?? `[${type}]`).join("\n") : (content ?? "");
  const passages = steps.flatMap(({ source, message, reasoning_content, tool_calls, observation }, i) => [
    `Step ${i + 1}, from ${source}: ${plain(message)}`,
    ...(reasoning_content ? [`Reasoning: ${reasoning_content}`] : []),
    ...(tool_calls ?? []).map((call) => `Call of ${call.function_name}: ${JSON.stringify(call.arguments ?? {})}`),
    ...(observation?.results ?? []).map(({ content }) => `Result: ${plain(content)}`),
  ]);
  let limit = maxCharacters;
  const size = (): number => passages.reduce((sum, { length }) => sum + Math.min(length, limit), 0);
  while (limit > 80 && size() > maxCharacters) limit = Math.floor(0.8 * limit);
  const cut = (passage: string): string =>
    passage.length > limit ? `${passage.slice(0, limit / 2)} […] ${passage.slice(-limit / 2)}` : passage;
  return { text: passages.map(cut).join("\n"), isCut: passages.some(({ length }) => length > limit) };
}
