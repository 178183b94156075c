import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export interface Received {
  path: string;
  headers: IncomingHttpHeaders;
  // biome-ignore lint/suspicious/noExplicitAny: a test reads whatever was sent.
  body: any;
}

function parseBody(sent: string, headers: IncomingHttpHeaders) {
  if (!headers["content-type"]?.includes("ndjson")) return JSON.parse(sent);
  return sent.split("\n").map((line) => JSON.parse(line));
}

/** A server on 127.0.0.1 for one test. What `answer` returns is sent as JSON, unless it has used the response itself. */
export async function jsonServer(answer: (request: Received, response: ServerResponse) => unknown) {
  const requests: Received[] = [];
  const server = createServer(async (request, response) => {
    const sent = await text(request).catch(() => undefined);
    if (sent === undefined) return;
    const received = {
      path: String(request.url),
      headers: request.headers,
      body: sent && parseBody(sent, request.headers),
    };
    requests.push(received);
    const reply = await answer(received, response);
    if (response.headersSent || response.destroyed) return;
    response.setHeader("content-type", "application/json").end(JSON.stringify(reply));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests };
}

export function refuse(response: ServerResponse, status: number, message = "no", headers = {}) {
  response
    .writeHead(status, { "content-type": "application/json", ...headers })
    .end(JSON.stringify({ error: { message } }));
}
