/** Hosted models, through their makers' SDKs. Every fault is classified here, once. */
import { ZodError } from "zod";
import { InputError, messageOf } from "../errors.ts";
import { checkBaseUrl } from "../post-json.ts";
import { isTransientStatus, retryAfterSeconds, TransientError, withRetries } from "../retry.ts";
import { keepSecret, redact, requireKey, SECRET_NAME } from "../secrets.ts";
import { type ModelClient, type ModelRequest, type ModelResponse, OverlongPromptError } from "./messages.ts";

export const CLIENT_TYPES = ["openai_chat_completions", "openai_completions", "anthropic_messages"] as const;
export type ClientType = (typeof CLIENT_TYPES)[number];

const TIMEOUT_MS = 3_600_000;
const RETRIES = 5;
const OVERLONG =
  /context (length|window|size)|maximum model length|prompt[ _](is )?too[ _]long|exceeds? the configured limit/i;

export interface Endpoint {
  model: string;
  baseUrl: string;
  /** The environment variable, or the name in .env, that holds the key. Without it, no key is sent. */
  apiKeyVar?: string;
  type?: ClientType;
  headers?: Readonly<Record<string, string>>;
}

export interface ClientOptions {
  /** How often a throttled, failed or empty request is sent again. The default is 5. */
  retries?: number;
}

export type Connection = Pick<Endpoint, "model" | "baseUrl" | "headers"> & { apiKey: string; timeoutMs: number };
export type Send = (request: ModelRequest) => Promise<ModelResponse>;

/** The server refused this request, and would again. Others may pass. */
export class ModelError extends Error {
  override name = "ModelError";
}

/** An SDK loads only when it is used. */
async function connect(type: ClientType, connection: Connection): Promise<Send> {
  if (type === "anthropic_messages") return (await import("./anthropic-client.ts")).anthropicMessages(connection);
  const { openaiChat, openaiCompletions } = await import("./openai-client.ts");
  return (type === "openai_completions" ? openaiCompletions : openaiChat)(connection);
}

function classify(error: unknown, { baseUrl }: Connection): Error {
  if (error instanceof InputError) return error;
  if (error instanceof ZodError) return new TransientError(`The reply of ${baseUrl} is not of the expected form.`);
  const { status, headers, code } = error as { status?: number; headers?: Headers; code?: string };
  const message = redact(`${baseUrl}: ${messageOf(error)}`).slice(0, 1000);
  if (status === undefined) return new TransientError(message);
  if ([401, 402, 403, 404].includes(status) || code === "insufficient_quota")
    return new InputError(`${message}\nCheck the address, the model's name and the key.`);
  if (isTransientStatus(status)) return new TransientError(message, retryAfterSeconds(headers));
  return new (OVERLONG.test(message) ? OverlongPromptError : ModelError)(message);
}

function replica({ model, baseUrl, apiKeyVar, type = "openai_chat_completions", headers = {} }: Endpoint): Send {
  if (!CLIENT_TYPES.includes(type))
    throw new InputError(`The client type is "${type}". Expected one of ${CLIENT_TYPES.join(", ")}.`);
  for (const [name, value] of Object.entries(headers)) {
    if (!/^[\w-]+$/.test(name) || /[^ -~]/.test(value))
      throw new InputError("A header has a character that HTTP forbids.");
    if (SECRET_NAME.test(name)) keepSecret(value.replace(/^(Bearer|Basic) +/i, ""));
  }
  const apiKey = apiKeyVar ? requireKey(apiKeyVar) : "EMPTY";
  const connection = {
    model,
    baseUrl: checkBaseUrl(baseUrl, "An endpoint's address"),
    apiKey,
    headers,
    timeoutMs: TIMEOUT_MS,
  };
  let opened: Promise<Send> | undefined;
  return async (request) => {
    opened ??= connect(type, connection);
    const response = await (await opened)(request).catch((error) => Promise.reject(classify(error, connection)));
    const { content, toolCalls, reasoningContent } = response.message;
    if (content || toolCalls || reasoningContent || response.isTruncated) return response;
    throw new TransientError(`The reply of ${connection.baseUrl} was empty.`);
  };
}

/** Several endpoints are replicas of one model. They take turns, so a request that fails goes to the next. */
export function createClient(
  endpoints: Endpoint | readonly Endpoint[],
  { retries = RETRIES }: ClientOptions = {},
): ModelClient {
  const all = [endpoints].flat();
  if (all.length === 0) throw new InputError("createClient needs an endpoint.");
  const replicas = all.map(replica);
  let turn = 0;
  return {
    model: all[0].model,
    respond(request) {
      let next = turn++;
      return withRetries(() => replicas[next++ % replicas.length](request), { retries, signal: request.signal });
    },
  };
}
