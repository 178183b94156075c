import Anthropic from "@anthropic-ai/sdk";
import { z } from "zod";
import { isRecord } from "../schema.ts";
import { assistantFromAnthropic, messagesToAnthropic, toolToAnthropic } from "./anthropic-format.ts";
import type { Connection, Send } from "./client.ts";

/** The API has no default of its own. */
const MAX_TOKENS = 4096;

const tokens = z
  .number()
  .nullish()
  .transform((count) => count ?? 0);
const reply = z.object({
  content: assistantFromAnthropic,
  stop_reason: z.string().nullish(),
  usage: z
    .object({
      input_tokens: tokens,
      output_tokens: tokens,
      cache_read_input_tokens: tokens,
      cache_creation_input_tokens: tokens,
    })
    .nullish(),
});

function choiceToAnthropic(choice: unknown): unknown {
  if (typeof choice === "string") return { type: choice === "required" ? "any" : choice };
  return isRecord(choice) && isRecord(choice.function) ? { type: "tool", name: choice.function.name } : choice;
}

export function anthropicMessages({ model, baseUrl, apiKey, headers, timeoutMs }: Connection): Send {
  const baseURL = baseUrl.replace(/\/v1$/, ""); // The SDK adds that itself.
  const sdk = new Anthropic({
    baseURL,
    apiKey,
    defaultHeaders: headers,
    timeout: timeoutMs,
    maxRetries: 0,
    logLevel: "off",
  });
  return async ({ messages, tools, sampling = {}, signal }) => {
    const { max_tokens = MAX_TOKENS, stop, tool_choice, response_format, reasoning_effort, ...others } = sampling;
    const schema = (response_format as { json_schema?: { schema?: object } } | undefined)?.json_schema?.schema;
    const format = schema && { type: "json_schema", schema };
    const body = {
      max_tokens,
      stop_sequences: stop ? [stop].flat() : undefined,
      tool_choice: choiceToAnthropic(tool_choice),
      output_config: reasoning_effort || format ? { effort: reasoning_effort, format } : undefined,
      ...others,
      model,
      ...messagesToAnthropic(messages),
      tools: tools?.length ? tools.map(toolToAnthropic) : undefined,
      stream: undefined,
    };
    const { content, stop_reason, usage } = reply.parse(await sdk.messages.create(body as never, { signal }));
    const read = usage ? usage.input_tokens + usage.cache_read_input_tokens + usage.cache_creation_input_tokens : 0;
    return {
      message: content,
      isTruncated: stop_reason === "max_tokens",
      usage: usage ? { inputTokens: read, outputTokens: usage.output_tokens } : undefined,
    };
  };
}
