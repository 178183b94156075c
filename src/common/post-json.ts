import type { z } from "zod";
import { InputError, messageOf } from "./errors.ts";
import { printable } from "./format.ts";
import { isTransientStatus, retryAfterSeconds, TransientError } from "./retry.ts";
import { redact } from "./secrets.ts";

const TIMEOUT_MS = 600_000;

/** The server refused the request, and would again. */
export class RefusalError extends Error {
  override name = "RefusalError";

  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

/** Without its last slash. `source` names the setting. */
export function checkBaseUrl(url: string, source: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.username || parsed?.password) throw new InputError(`${source} must not hold a name or a password.`);
  if (parsed && /^https?:$/.test(parsed.protocol)) return url.replace(/\/+$/, "");
  throw new InputError(`${source} must start with http:// or https://, and is "${url}".`);
}

export interface PostOptions<Reply> {
  body: unknown;
  reply: z.ZodType<Reply>;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

export const bearer = (key: string | undefined): Record<string, string> =>
  key ? { authorization: `Bearer ${key}` } : {};

/** One try. Throws `TransientError` or `RefusalError`. It follows no redirect, which could take a key elsewhere. */
export async function postJson<Reply>(
  url: string,
  { body, reply, headers, signal }: PostOptions<Reply>,
): Promise<Reply> {
  let [response, text]: [Response?, string?] = [];
  try {
    response = await fetch(url, {
      method: "POST",
      headers: { "content-type": "application/json", ...headers },
      body: JSON.stringify(body),
      redirect: "manual",
      signal: AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(signal ? [signal] : [])]),
    });
    text = await response.text();
  } catch (error) {
    signal?.throwIfAborted();
    throw new TransientError(redact(`No answer from ${url}: ${messageOf((error as Error).cause ?? error)}`));
  }
  const { ok, status } = response;
  const fault = (): string =>
    `${url} answered ${status}: ${printable(redact(text).replace(/\s+/g, " ").slice(0, 300))}`;
  if (isTransientStatus(status)) throw new TransientError(fault(), retryAfterSeconds(response.headers));
  if (!ok) throw new RefusalError(fault(), status);
  try {
    return reply.parse(JSON.parse(text));
  } catch {
    throw new TransientError(`The reply is not of the expected form. ${fault()}`);
  }
}
