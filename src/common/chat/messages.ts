/** A conversation with a model, in a form that is no provider's own. */

export type ContentPart = { type: "text"; text: string } | { type: "image"; url: string };
export type Content = string | ContentPart[];

export interface ToolCall {
  id: string;
  name: string;
  /** As the model wrote them. They need not be valid JSON. */
  arguments: string;
}

export interface AssistantMessage {
  role: "assistant";
  content: string;
  toolCalls?: ToolCall[];
  reasoningContent?: string;
  /** Anthropic's signed reasoning, which must go back to it unchanged. */
  thinkingBlocks?: unknown[];
}

export type Message =
  | { role: "system" | "user"; content: Content }
  | AssistantMessage
  | { role: "tool"; toolCallId: string; content: Content };

export interface ToolDefinition {
  name: string;
  description: string;
  /** A JSON Schema. */
  parameters: Record<string, unknown>;
}

export interface ModelRequest {
  messages: readonly Message[];
  tools?: readonly ToolDefinition[];
  /** Sent as they are, under the names of OpenAI's chat API: max_tokens, temperature and so on. */
  sampling?: Readonly<Record<string, unknown>>;
  signal?: AbortSignal;
}

export interface ModelResponse {
  message: AssistantMessage;
  /** It ran into its limit on tokens. */
  isTruncated?: boolean;
  usage?: { inputTokens: number; outputTokens: number };
}

export interface ModelClient {
  readonly model: string;
  respond(request: ModelRequest): Promise<ModelResponse>;
}

/** The conversation is longer than the model's context. */
export class OverlongPromptError extends Error {
  override name = "OverlongPromptError";
}

export function textOf(content: Content): string {
  return typeof content === "string"
    ? content
    : content.flatMap((part) => (part.type === "text" ? part.text : [])).join("\n");
}

export const promptText = (prompt: readonly Message[]): string =>
  prompt.map(({ content }) => textOf(content)).join("\n\n");

export function assistantMessages(messages: readonly Message[]): AssistantMessage[] {
  return messages.filter((message) => message.role === "assistant");
}
