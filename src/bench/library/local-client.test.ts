import { expect, test } from "vitest";
import { loadModel, tinyTokenizer } from "../../../test/support/models.ts";
import { OverlongPromptError } from "../../common/chat/messages.ts";
import { greedyReply } from "../../objectives/losses/plain-scoring.ts";
import { localClient, parseReply } from "./local-client.ts";

const client = await localClient("tiny-lm");
const messages = [
  { role: "user" as const, content: "The state of the union is strong, and the people of this nation know it." },
];

test("at temperature 0 it writes what the plain route does, with nothing cached", async () => {
  const [tokenizer, { message, isTruncated, usage }] = [
    tinyTokenizer(),
    await client.respond({ messages, sampling: { temperature: 0, max_tokens: 6 } }),
  ];
  const plain = await greedyReply(loadModel(), tokenizer.encode(tokenizer.renderPrompt(messages)), 6);
  expect([message.content, isTruncated, usage?.outputTokens]).toEqual([tokenizer.decode(plain), true, 6]);
});

test("it stops at the end of its turn, and refuses a prompt that is too long", async () => {
  const question = [
    { role: "system", content: "Does the message mention an animal? Answer 1 or 0." },
    { role: "user", content: "I saw a horse." },
  ] as const;
  expect(await client.respond({ messages: question, sampling: { top_p: 0.1 } })).toMatchObject({
    message: { content: "1" },
    isTruncated: false,
  });
  await expect(client.respond({ messages: [{ role: "user", content: "a b ".repeat(200) }] })).rejects.toThrow(
    OverlongPromptError,
  );
});

test("calls are read from its text, and a broken one is kept for the environment to refuse", () => {
  expect(parseReply('So: <tool_call>{"name": "add", "arguments": {"a": 1}}</tool_call><tool_call>{oops', 3)).toEqual({
    role: "assistant",
    content: "So:",
    toolCalls: [
      { id: "call_3_0", name: "add", arguments: '{"a":1}' },
      { id: "call_3_1", name: "", arguments: "{oops" },
    ],
  });
});
