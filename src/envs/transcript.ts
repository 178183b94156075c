import { type Message, textOf } from "../common/chat/messages.ts";

/** A program sends back a reply of ours with its arguments spelt anew, or without its reasoning. */
const gist = (message: Message): string =>
  JSON.stringify([
    message.role,
    textOf(message.content),
    message.role === "assistant" && message.toolCalls?.map(({ id }) => id),
  ]);

/** For a program that keeps its own conversation: what it has added since we last saw it, besides our replies. */
export function addedSince(seen: readonly Message[], messages: readonly Message[]): Message[] {
  const first = messages.findIndex((message, i) => i >= seen.length || gist(message) !== gist(seen[i]));
  return first < 0 ? [] : messages.slice(first).filter(({ role }) => role !== "assistant");
}
