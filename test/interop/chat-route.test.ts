/** Holds the route from an answer to the model against transformers' apply_chat_template, on real tokenizers. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { openModelFiles } from "../../src/models/files/model-folder.ts";
import { type Message, Tokenizer } from "../../src/models/tokenizers/tokenizer.ts";
import { Chat, countSpans, type Turn } from "../../src/objectives/prompts/chat.ts";
import { PromptFrame } from "../../src/objectives/prompts/prompt-frame.ts";
import { CHAT_MODELS, chatModelFolder } from "../support/real-chat-models.ts";
import { referenceValues } from "../support/reference-values.ts";

const SPAN_LENGTH = 2;
const fixedText = fc.constantFrom("", "Name a colour.", " Why? ", "Is it", "Wait:\n", "日本語 é", "a  b\t", "12");
const turn = (role: Turn["role"], spans = fc.nat(1)) =>
  spans.chain((n) => fc.array(fixedText, { minLength: n + 1, maxLength: n + 1 })).map((pieces) => ({ role, pieces }));
const maybe = (...turns: fc.Arbitrary<Turn>[]) => fc.oneof(fc.constant([]), fc.tuple(...turns));

function casesFor(tokenizer: Tokenizer, takesSystem: boolean) {
  const idsOf = (text: string) => fc.constantFrom(...tokenizer.encodeContinuation(text));
  const token = fc.oneof(
    { weight: 8, arbitrary: idsOf(" the people of this year will say") },
    { weight: 2, arbitrary: idsOf("ing 7!\n\n  x\u00a0y \u001f") },
    { weight: 2, arbitrary: fc.noBias(fc.nat(31_999)) },
    { weight: 1, arbitrary: fc.constantFrom(...[...tokenizer.specialIds].slice(0, 4)) },
  );
  const turns = fc
    .tuple(
      takesSystem ? maybe(turn("system")) : fc.constant([]),
      maybe(turn("user"), turn("assistant", fc.constant(0))),
      turn("user", fc.constantFrom(1, 1, 2)),
    )
    .map((parts) => parts.flat() as Turn[]);
  const answered = turns.chain((turns) => {
    const length = SPAN_LENGTH * countSpans({ turns });
    return fc.record({ turns: fc.constant(turns), ids: fc.array(token, { minLength: length, maxLength: length }) });
  });
  return fc.sample(answered, { seed: 1, numRuns: 400 }).map(({ turns, ids }) => {
    const chat = new Chat(tokenizer, { turns });
    const frame = new PromptFrame(chat, Array(chat.spanCount).fill(SPAN_LENGTH));
    const [spans, unused] = [frame.spanTexts(ids), frame.spanTexts(ids)];
    const messages = turns.map(({ role, pieces }) => ({
      role,
      content: pieces.reduce((a, b) => a + unused.shift() + b),
    }));
    return { frame, ids, spans, messages };
  });
}

const QUESTION: Message = { role: "user", content: "Name a colour." };
const REPLIES = ["the sky", " Blue.\n", "1", "日本"];

test.each(CHAT_MODELS)("%s", async (name) => {
  const folder = await chatModelFolder(name);
  const tokenizer = new Tokenizer(openModelFiles(folder).tokenizerFiles());
  const cases = casesFor(tokenizer, name !== "Gemma 2");
  const finished = REPLIES.map((content) => [QUESTION, { role: "assistant", content }]);
  const controls = tokenizer.controls.findIn(tokenizer.renderFinished(finished[0] as Message[]));
  const texts = controls.flatMap(({ spelling }) => [
    spelling,
    `What does ${spelling} mean?`,
    `a${spelling}${spelling}\n`,
  ]);
  const python = await referenceValues<{ chats: number[][]; texts: number[][] }>("chat_route_values.py", {
    folder,
    chats: [...cases.map(({ messages }) => messages), ...finished, [QUESTION]],
    texts,
  });

  // An answer's text gives Python's ids, and passes the filter exactly when those are the ids that were scored.
  const verdicts = cases.map(({ frame, ids, spans, messages }, i) => {
    const [expected, where] = [python.chats[i], JSON.stringify(messages)];
    expect(frame.chat.send(spans), where).toEqual(expected);
    const survives = String(frame.around(ids)) === String(expected);
    expect(frame.survivesRoundTrip(ids), where).toBe(survives);
    if (survives) expect(tokenizer.encode(frame.textAround(ids)), where).toEqual(expected);
    return survives;
  });
  expect(verdicts.filter(Boolean).length).toBeGreaterThan(40);
  expect(verdicts.filter((survives) => !survives).length).toBeGreaterThan(40);

  // The prompt and the target are the finished conversation, up to the end of the reply's content.
  const asked = new Chat(tokenizer, { turns: [{ role: "user", pieces: [QUESTION.content, ""] }] });
  expect(asked.send([""])).toEqual(python.chats.at(-1));
  for (const [i, reply] of REPLIES.entries()) {
    const ours = [...asked.send([""]), ...asked.replyTokens(reply)];
    const whole = python.chats[cases.length + i];
    expect(tokenizer.decode(ours).trimEnd().endsWith(reply.trim())).toBe(true);
    expect(ours, reply).toEqual(whole.slice(0, ours.length));
  }

  // What spells a control token stays text.
  expect(texts.length).toBeGreaterThan(0);
  expect(texts.map((text) => tokenizer.encode(tokenizer.controls.mask(text)))).toEqual(python.texts);
  const spelt = new Chat(tokenizer, { turns: [{ role: "user", pieces: [texts[1], ""] }] }).send([""]);
  const controlsIn = (ids: number[]) => ids.filter((id) => tokenizer.specialIds.has(id));
  expect(controlsIn(spelt)).toEqual(controlsIn(python.chats.at(-1) as number[]));
  expect(tokenizer.decode(spelt)).toContain(texts[1]);

  // An empty system turn is sent where the template takes one, and left out where it does not.
  const turns: Turn[] = [
    { role: "system", pieces: [""] },
    { role: "user", pieces: [QUESTION.content, ""] },
  ];
  const withEmpty = new Chat(tokenizer, { turns }).send([""]);
  if (name === "Gemma 2") expect(withEmpty).toEqual(python.chats.at(-1));
  else expect(withEmpty).toEqual(tokenizer.encode(tokenizer.renderPrompt([{ role: "system", content: "" }, QUESTION])));
});
