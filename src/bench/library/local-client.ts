/** A model on our own engine, as the agent of an environment. */
import { randomUUID } from "node:crypto";
import pLimit from "p-limit";
import { z } from "zod";
import {
  type AssistantMessage,
  type Message,
  type ModelClient,
  type ModelRequest,
  type ModelResponse,
  OverlongPromptError,
  textOf,
} from "../../common/chat/messages.ts";
import { toolToOpenAI } from "../../common/chat/openai-format.ts";
import { parseWith } from "../../common/formats/schema.ts";
import { Rng } from "../../common/math/rng.ts";
import { locateModel } from "../../models/files/locate.ts";
import { readWeights } from "../../models/files/model-files.ts";
import type { FetchOptions } from "../../models/hub/index.ts";
import { TextGenerator } from "../../models/language/generator.ts";
import { checkFits, memoryNeeds } from "../../models/runtime/memory.ts";
import { openTokenizer, type Tokenizer, type Message as Turn } from "../../models/tokenizers/tokenizer.ts";

const samplingSchema = z.object({
  max_tokens: z.int().positive().default(256),
  temperature: z.number().nonnegative().default(1),
  top_p: z.number().positive().max(1).default(1),
  stop: z.union([z.string(), z.array(z.string())]).default([]),
  seed: z.int().optional(),
});

const TOOL_CALL = /<tool_call>(.*?)(?:<\/tool_call>|$)/gs;

/** Calls and results are spelt out as Hermes and Qwen have them, which any template can carry as text. */
function turnOf(message: Message): Turn {
  const content = textOf(message.content);
  if (message.role === "tool") return { role: "user", content: `<tool_response>\n${content}\n</tool_response>` };
  const calls = message.role === "assistant" ? (message.toolCalls ?? []) : [];
  const spelt = calls.map(
    (call) => `<tool_call>\n{"name": ${JSON.stringify(call.name)}, "arguments": ${call.arguments}}\n</tool_call>`,
  );
  return { role: message.role, content: [content, ...spelt].filter(Boolean).join("\n") };
}

function promptOf(tokenizer: Tokenizer, { messages, tools = [] }: ModelRequest): string {
  const turns = messages.map(turnOf).map(({ role, content }) => ({ role, content: tokenizer.controls.mask(content) }));
  if (tools.length === 0 || tokenizer.templateTakesTools)
    return tokenizer.renderPrompt(turns, tools.length > 0 ? tools.map(toolToOpenAI) : undefined);
  const offer = `To use a tool, write <tool_call>{"name": ..., "arguments": {...}}</tool_call>. The tools are:`;
  const own = turns[0]?.role === "system" ? turns.splice(0, 1).map(({ content }) => content) : [];
  return tokenizer.renderPrompt([
    { role: "system", content: [...own, offer, ...tools.map((tool) => JSON.stringify(tool))].join("\n") },
    ...turns,
  ]);
}

/** A call that is not JSON keeps its text and has no name, so that the environment tells the model. */
export function parseReply(text: string, turn: number): AssistantMessage {
  const toolCalls = [...text.matchAll(TOOL_CALL)].map(([, json], i) => {
    const id = `call_${turn}_${i}`;
    try {
      const { name = "", arguments: args = {} } = JSON.parse(json);
      return { id, name: String(name), arguments: JSON.stringify(args) };
    } catch {
      return { id, name: "", arguments: json.trim() };
    }
  });
  return { role: "assistant", content: text.replace(TOOL_CALL, "").trim(), ...(toolCalls.length > 0 && { toolCalls }) };
}

/** It answers one request at a time, with all cores. */
export async function localClient(reference: string, fetching?: FetchOptions): Promise<ModelClient> {
  const { name, modelFiles, download } = await locateModel(reference, fetching);
  const { architecture } = modelFiles;
  checkFits(name, memoryNeeds(architecture), false);
  await download?.run();
  const tokenizer = openTokenizer(modelFiles.tokenizerFiles(), modelFiles.location);
  const generator = new TextGenerator(architecture, readWeights(modelFiles));
  const [inTurn, stream] = [pLimit(1), randomUUID()];
  let requests = 0;

  async function respond(request: ModelRequest): Promise<ModelResponse> {
    const {
      max_tokens,
      temperature,
      top_p: topP,
      stop,
      seed,
    } = parseWith(samplingSchema, request.sampling ?? {}, "The sampling settings");
    const prompt = tokenizer.encode(promptOf(tokenizer, request));
    if (prompt.length >= architecture.contextLength)
      throw new OverlongPromptError(`The prompt has ${prompt.length} tokens.`);
    const [written, rng] = [[] as number[], new Rng("reply", seed ?? stream, requests++)];
    let [text, isTruncated] = ["", true];
    for await (const id of generator.continue(prompt, { temperature, topP, rng }, request.signal)) {
      if (!tokenizer.endsTurn(id)) written.push(id);
      const whole = tokenizer.decode(written);
      text = [stop].flat().reduce((kept, ending) => (ending ? kept.split(ending)[0] : kept), whole);
      isTruncated = !tokenizer.endsTurn(id) && text === whole;
      if (!isTruncated || written.length === max_tokens) break;
    }
    const message = request.tools?.length
      ? parseReply(text, request.messages.length)
      : { role: "assistant" as const, content: text };
    return { message, isTruncated, usage: { inputTokens: prompt.length, outputTokens: written.length } };
  }
  return { model: name, respond: (request) => inTurn(respond, request) };
}
