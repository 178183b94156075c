/**
 * A model server whose replies follow from the question, for comparing this runner with verifiers'. By the question's
 * number, the model answers at once, calls tools well or badly, never stops, or has too long a prompt.
 */
import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";

type Call = [name: string, json: string];

function script(n: number, turn: number, last: string): string | Call[] | undefined {
  const add: Call = ["add", JSON.stringify({ a: n, b: 1 })];
  const first: (string | Call[])[] = [
    [add],
    `${n + 1}`,
    "No idea.",
    [["divide", '{"a": 1, "b": 0}'], add],
    [
      ["add", '{"a": '],
      ["guess", "{}"],
      ["add", JSON.stringify(add[1])],
    ],
    [add],
    [["explode", "{}"]],
  ];
  if (n % 8 === 7) return undefined;
  return turn === 0 || n % 8 === 5 ? first[n % 8] : /^\d+$/.test(last) ? last : "It failed.";
}

export async function startScriptedServer(): Promise<{ url: string; server: Server }> {
  const server = createServer(async (request, response) => {
    const { messages }: { messages: { role: string; content: string }[] } = JSON.parse(await text(request));
    const turn = messages.filter(({ role }) => role === "assistant").length;
    const reply = script(Number(messages[0].content.match(/\d+/)), turn, messages[messages.length - 1].content);
    const tool_calls = Array.isArray(reply)
      ? reply.map(([name, json], i) => ({ id: `c${turn}${i}`, type: "function", function: { name, arguments: json } }))
      : undefined;
    const message = { role: "assistant", content: tool_calls ? null : reply, tool_calls };
    const body = {
      ...{ id: "1", object: "chat.completion", created: 0, model: "scripted" },
      choices: [{ index: 0, message, finish_reason: tool_calls ? "tool_calls" : "stop" }],
      usage: { prompt_tokens: 10, completion_tokens: 5, total_tokens: 15 },
    };
    response.writeHead(reply ? 200 : 400, { "content-type": "application/json" });
    response.end(
      JSON.stringify(reply ? body : { error: { message: "This model's maximum context length is 8 tokens." } }),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`, server };
}
