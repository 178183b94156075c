import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { expectedValues, expectTokenizesLikePython } from "../../../test/support/models.ts";
import { InputError } from "../../common/errors.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { Chat } from "../../objectives/prompts/chat.ts";
import { PromptFrame } from "../../objectives/prompts/prompt-frame.ts";
import { type Message, openTokenizer, Tokenizer, type TokenizerFiles } from "./tokenizer.ts";

const TOKENIZERS = join(PACKAGE_ROOT, "test/fixtures/tokenizers");
const HELLO: Message[] = [{ role: "user", content: "Hello" }];

function filesOf(family: string): TokenizerFiles {
  const read = (name: string): string => readFileSync(join(TOKENIZERS, family, name), "utf8");
  return {
    definition: JSON.parse(read("tokenizer.json")),
    config: JSON.parse(read("tokenizer_config.json")),
    chatTemplate: existsSync(join(TOKENIZERS, family, "chat_template.jinja")) ? read("chat_template.jinja") : undefined,
  };
}

const withTemplate = (chatTemplate: string): Tokenizer => new Tokenizer({ ...filesOf("gpt2"), chatTemplate });

describe.each(readdirSync(TOKENIZERS))("%s", (family) => {
  const expected = expectedValues(`tokenizer-${family}`);
  const tokenizer = new Tokenizer(filesOf(family));

  test("ids, decoded text and rendered chats equal Python's", () => {
    expectTokenizesLikePython(tokenizer, expected);
  });

  test("any ids decode as in Python, broken UTF-8 and padding rows included", () => {
    for (const { ids, text } of expected.decodings) expect(tokenizer.decode(ids)).toBe(text);
  });

  test("a continuation gets no space before it", () => {
    for (const { text, ids } of expected.continuations) expect(tokenizer.encodeContinuation(text)).toEqual(ids);
  });

  test.each([
    ["its chat template", tokenizer, "ids"],
    ["no chat template", new Tokenizer({ ...filesOf(family), chatTemplate: undefined }), "bare_ids"],
  ])("with %s, a frame around free tokens is Python's prompt, and survives the round trip", (_, used, key) => {
    for (const parts of expected.frames) {
      const system = parts.system === null ? [] : [{ role: "system", pieces: [parts.system] }];
      const turns = [...system, { role: "user", pieces: [parts.lead, parts.trail] }];
      const frame = new PromptFrame(new Chat(used, { turns }), [1]);
      const free = used.encodeContinuation(parts.free);
      expect(frame.around(free)).toEqual(parts[key]);
      expect(frame.chat.send(frame.spanTexts(free))).toEqual(parts[key]);
      expect(frame.survivesRoundTrip(free)).toBe(true);
      expect(frame.survivesRoundTrip([..." the"].flatMap((letter) => used.encodeContinuation(letter)))).toBe(false);
    }
  });
});

test("the clean-up options of tokenizer_config.json change nothing", () => {
  const config = { clean_up_tokenization_spaces: true, remove_space: true, do_lowercase_and_remove_accent: true };
  const tokenizer = new Tokenizer({ ...filesOf("gpt2"), config });
  expect(tokenizer.decode(tokenizer.encode(" É  do n't !"))).toBe(" É  do n't !");
});

test("Metaspace starts a word at every space unless told not to", () => {
  const files = filesOf("mistral");
  const whole = new Tokenizer(files);
  const pre_tokenizer = { type: "Metaspace", replacement: "▁" };
  const split = new Tokenizer({ ...files, definition: { ...files.definition, pre_tokenizer } });
  const words = [" fox", " ", " ", " the"].flatMap((word) => whole.encode(word));
  expect(split.encode("fox   the")).toEqual(words);
  expect(whole.encode("fox   the")).not.toEqual(words);
});

test("a template's line ends are read as Python reads them", () => {
  expect(withTemplate("\r\na\r\n{% if true %}\r\nb{% endif %}\rc\r\n").renderPrompt(HELLO)).toBe("\na\nbc");
});

test.each([
  ["{{ raise_exception('No system role.') }}", /chat template failed: No system role/],
  ["{% if %}", /chat template failed/],
  ["{{ strftime_now('%Q') }}", /%Q/],
])("the template %s is bad input", (template, message) => {
  const render = (): string => withTemplate(template).renderPrompt(HELLO);
  expect(render).toThrow(InputError);
  expect(render).toThrow(message);
});

test("a damaged tokenizer is bad input", () => {
  expect(() => openTokenizer({ definition: { model: {} }, config: {} }, "m")).toThrow(/The tokenizer of m cannot be/);
});
