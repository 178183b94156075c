import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { AssistantMessage, ModelClient, ModelRequest } from "../../src/common/chat/messages.ts";
import type { Environment } from "../../src/envs/core/environment.ts";
import { filesBelow } from "./files.ts";

/** Arguments that are text go as they are. */
export function calls(...wanted: [name: string, args: unknown][]): AssistantMessage {
  const toolCalls = wanted.map(([name, args], i) => ({
    id: `c${i}`,
    name,
    arguments: typeof args === "string" ? args : JSON.stringify(args),
  }));
  return { role: "assistant", content: "", toolCalls };
}

type Reply = string | AssistantMessage | Error;

/** Gives its replies in order, and then the last one again. An error is thrown. */
export function scripted(...replies: (Reply | ((request: ModelRequest) => Reply | Promise<Reply>))[]) {
  const requests: ModelRequest[] = [];
  const client: ModelClient = {
    model: "scripted",
    async respond(request) {
      const next = replies[Math.min(requests.push(request), replies.length) - 1];
      const reply = typeof next === "function" ? await next(request) : next;
      if (reply instanceof Error) throw reply;
      return {
        message: typeof reply === "string" ? { role: "assistant", content: reply } : reply,
        usage: { inputTokens: 3, outputTokens: 2 },
      };
    },
  };
  return { ...client, requests };
}

export const ONE_QUESTION = [{ question: "Well?", answer: "42" }];

/** One rollout of the first example. */
export async function play(env: Environment, client: ModelClient) {
  return env.rollout((await env.tasks(1))[0], { client });
}

/** A reply of OpenAI's chat API. */
export function chatReply(reply: string | AssistantMessage) {
  const { content, toolCalls } = typeof reply === "string" ? { content: reply, toolCalls: undefined } : reply;
  const tool_calls = toolCalls?.map(({ id, ...called }) => ({ id, type: "function", function: called }));
  return {
    ...{ id: "1", object: "chat.completion", created: 0, model: "m" },
    choices: [
      {
        index: 0,
        message: { role: "assistant", content, tool_calls },
        finish_reason: toolCalls ? "tool_calls" : "stop",
      },
    ],
    usage: { prompt_tokens: 3, completion_tokens: 2, total_tokens: 5 },
  };
}

/** The one evaluation that is stored below a folder. */
export function storedRun(cwd: string) {
  const path = join(cwd, filesBelow(cwd, "results.jsonl")[0]);
  const lines = readFileSync(path, "utf8").split("\n").slice(0, -1);
  return {
    path,
    rows: lines.map((line) => JSON.parse(line)),
    metadata: JSON.parse(readFileSync(join(path, "../metadata.json"), "utf8")),
  };
}

/** The processes whose command line holds this text, which a test makes its own. */
export function processesWith(text: string): string[] {
  return readdirSync("/proc").filter((pid) => {
    try {
      return /^\d+$/.test(pid) && readFileSync(`/proc/${pid}/cmdline`, "utf8").includes(text);
    } catch {
      return false;
    }
  });
}
