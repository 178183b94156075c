import OpenAI from "openai";
import { z } from "zod";
import { InputError } from "../errors.ts";
import type { Connection, Send } from "./client.ts";
import { textOf } from "./messages.ts";
import { assistantFromOpenAI, messageToOpenAI, toolToOpenAI } from "./openai-format.ts";

const usage = z
  .object({ prompt_tokens: z.number(), completion_tokens: z.number() })
  .transform((counts) => ({ inputTokens: counts.prompt_tokens, outputTokens: counts.completion_tokens }))
  .optional()
  .catch(undefined);
const finish_reason = z.string().nullish();
const chatReply = z.object({
  choices: z.array(z.object({ message: assistantFromOpenAI, finish_reason })).min(1),
  usage,
});
const textReply = z.object({ choices: z.array(z.object({ text: z.string(), finish_reason })).min(1), usage });

/** Nothing is taken from the SDK's own variables, which are meant for OpenAI and not for any server. */
function open({ baseUrl, apiKey, headers, timeoutMs }: Connection): OpenAI {
  const unset = { organization: null, project: null, adminAPIKey: null };
  return new OpenAI({
    ...unset,
    baseURL: baseUrl,
    apiKey,
    defaultHeaders: headers,
    timeout: timeoutMs,
    maxRetries: 0,
    logLevel: "off",
  });
}

export function openaiChat(connection: Connection): Send {
  const [sdk, { model }] = [open(connection), connection];
  const isOpenAI = new URL(connection.baseUrl).hostname.endsWith("openai.com");
  return async ({ messages, tools, sampling = {}, signal }) => {
    // OpenAI's reasoning models refuse the old name of the limit, and many other servers know only that.
    const { max_tokens, ...others } = sampling;
    const body = {
      [isOpenAI ? "max_completion_tokens" : "max_tokens"]: max_tokens,
      ...others,
      model,
      messages: messages.map(messageToOpenAI),
      tools: tools?.length ? tools.map(toolToOpenAI) : undefined,
      stream: undefined,
    };
    const { choices, usage } = chatReply.parse(await sdk.chat.completions.create(body as never, { signal }));
    return { message: choices[0].message, isTruncated: choices[0].finish_reason === "length", usage };
  };
}

/** The messages' texts, one after another, are the prompt. */
export function openaiCompletions(connection: Connection): Send {
  const [sdk, { model }] = [open(connection), connection];
  return async ({ messages, tools, sampling, signal }) => {
    if (tools?.length) throw new InputError("The completions API has no tools. Use openai_chat_completions.");
    const prompt = messages.map(({ content }) => textOf(content)).join("\n\n");
    const { choices, usage } = textReply.parse(
      await sdk.completions.create({ ...sampling, model, prompt, stream: false }, { signal }),
    );
    return {
      message: { role: "assistant", content: choices[0].text },
      isTruncated: choices[0].finish_reason === "length",
      usage,
    };
  };
}
