/** Messages to and from the form of OpenAI's chat completions. */
import { z } from "zod";
import { type AssistantMessage, type Content, type Message, type ToolDefinition, textOf } from "./messages.ts";

const part = z.union([
  z.object({ type: z.literal("text"), text: z.string() }),
  z
    .object({ type: z.literal("image_url"), image_url: z.object({ url: z.string() }) })
    .transform(({ image_url: { url } }) => ({ type: "image" as const, url })),
]);
const content = z
  .union([z.string(), z.array(part)])
  .nullish()
  .transform((given): Content => given ?? "");

/** Servers send broken calls too. They reach the environment, which tells the model what is wrong. */
const toolCall = z.object({
  id: z.string().nullish(),
  function: z.object({ name: z.string().nullish(), arguments: z.unknown().optional() }).nullish(),
});

export const assistantFromOpenAI: z.ZodType<AssistantMessage> = z
  .object({
    content,
    refusal: z.string().nullish(),
    tool_calls: z.array(toolCall).nullish(),
    reasoning_content: z.string().nullish(),
    reasoning: z.unknown().optional(),
  })
  .transform(({ content, refusal, tool_calls, reasoning_content, reasoning }) => {
    const message: AssistantMessage = { role: "assistant", content: textOf(content) || (refusal ?? "") };
    const thought = reasoning_content || reasoning;
    if (thought && typeof thought === "string") message.reasoningContent = thought;
    if (tool_calls?.length) {
      message.toolCalls = tool_calls.map(({ id, function: called }, i) => ({
        id: id || `call_${i}`,
        name: called?.name ?? "",
        arguments: typeof called?.arguments === "string" ? called.arguments : JSON.stringify(called?.arguments ?? {}),
      }));
    }
    return message;
  });

export const messageFromOpenAI: z.ZodType<Message> = z.discriminatedUnion("role", [
  z
    .object({ role: z.enum(["system", "developer"]), content })
    .transform(({ content }) => ({ role: "system" as const, content })),
  z.object({ role: z.literal("user"), content }),
  z
    .looseObject({ role: z.literal("assistant") })
    .transform((message): unknown => message)
    .pipe(assistantFromOpenAI),
  z
    .object({ role: z.literal("tool"), tool_call_id: z.string(), content })
    .transform(({ tool_call_id, ...rest }) => ({ ...rest, toolCallId: tool_call_id })),
]);

export const toolFromOpenAI: z.ZodType<ToolDefinition> = z
  .object({
    function: z.object({
      name: z.string(),
      description: z.string().default(""),
      parameters: z.record(z.string(), z.unknown()).default({ type: "object", properties: {} }),
    }),
  })
  .transform((tool) => tool.function);

function contentToOpenAI(given: Content): unknown {
  if (typeof given === "string") return given;
  return given.map((part) => (part.type === "text" ? part : { type: "image_url", image_url: { url: part.url } }));
}

export function messageToOpenAI(message: Message): Record<string, unknown> {
  // A tool's result may hold only text here.
  if (message.role === "tool")
    return {
      role: "tool",
      tool_call_id: message.toolCallId,
      content: textOf(message.content) || (message.content.length ? "[image]" : ""),
    };
  if (message.role !== "assistant") return { role: message.role, content: contentToOpenAI(message.content) };
  const { content, toolCalls, reasoningContent } = message;
  return {
    role: "assistant",
    content: content || (toolCalls ? null : ""),
    tool_calls: toolCalls?.map(({ id, ...called }) => ({ id, type: "function", function: called })),
    reasoning_content: reasoningContent,
  };
}

export const toolToOpenAI = (tool: ToolDefinition): unknown => ({ type: "function", function: tool });
