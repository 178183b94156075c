import { messageOf } from "../../common/errors.ts";
import { builtIn, type CriterionOptions as Options } from "../criterion.ts";

const MAX_BODY_CHARACTERS = 100e6;
const USUAL = { timeoutSeconds: 10 };

const get = (url: string): Promise<Response> =>
  fetch(url).catch((error) => Promise.reject(new Error(`${url}: ${messageOf(error.cause ?? error)}`)));

/** After any redirects. */
export function httpStatusEquals(url: string, status = 200, options: Options = {}): void {
  if (typeof status !== "number") throw new Error("httpStatusEquals takes a URL, a status, and then its options.");
  builtIn(["http_status_equals", url], `${url} answers ${status}`, { ...USUAL, ...options }, async () => {
    const response = await get(url);
    await response.body?.cancel();
    return response.status === status;
  });
}

/** The page of an error does not count. */
export function httpResponseContains(url: string, text: string, options: Options = {}): void {
  builtIn(["http_response_contains", url], `${url} sends "${text}"`, { ...USUAL, ...options }, async () => {
    const response = await get(url);
    let body = "";
    for await (const chunk of response.body?.pipeThrough(new TextDecoderStream()) ?? []) {
      body += chunk;
      if (body.length > MAX_BODY_CHARACTERS) throw new Error(`${url} sent over ${MAX_BODY_CHARACTERS} characters.`);
    }
    return response.ok && body.includes(text);
  });
}
