import { isDeepStrictEqual } from "node:util";
import { type AssistantMessage, type Message, objectIn, textOf } from "../../common/chat/messages.ts";

/** A program sends back a reply of ours with its arguments spelt anew, or without its reasoning. */
const gist = (message: Message): string =>
  JSON.stringify([
    message.role,
    textOf(message.content).trim(),
    message.role === "assistant" && (message.toolCalls ?? []).map(({ id }) => id),
  ]);

/** For a program that keeps its own conversation: what it has added since we last saw it, besides our replies. */
export function addedSince(seen: readonly Message[], messages: readonly Message[]): Message[] {
  const first = messages.findIndex((message, i) => i >= seen.length || gist(message) !== gist(seen[i]));
  return first < 0 ? [] : messages.slice(first).filter(({ role }) => role !== "assistant");
}

/**
 * A program that keeps its own conversation drops what it does not know of a reply, such as signed reasoning, and the
 * server then refuses the history. This puts our own replies back in, with only the program's spelling of the arguments.
 */
export function withOwnReplies(messages: readonly Message[], replies: readonly AssistantMessage[]): readonly Message[] {
  const own = new Set<Message>(replies);
  if (messages.every((message) => message.role !== "assistant" || own.has(message))) return messages;
  const byGist = new Map<string, AssistantMessage[]>();
  for (const reply of replies) byGist.set(gist(reply), [...(byGist.get(gist(reply)) ?? []), reply]);
  const restored = (message: Message): Message => {
    const reply = message.role === "assistant" ? byGist.get(gist(message))?.pop() : undefined;
    if (!reply || message.role !== "assistant") return message;
    const toolCalls = message.toolCalls?.map((call, i) => {
      const sent = reply.toolCalls?.[i] ?? call;
      const isSame = isDeepStrictEqual(objectIn(call.arguments), objectIn(sent.arguments)) && call.name === sent.name;
      return isSame ? sent : { ...sent, name: call.name, arguments: call.arguments };
    });
    return toolCalls?.some((call, i) => call !== reply.toolCalls?.[i]) ? { ...reply, toolCalls } : reply;
  };
  return messages.toReversed().map(restored).reverse(); // Of equal replies, the latest is the last.
}
