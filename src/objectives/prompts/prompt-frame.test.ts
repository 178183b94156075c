import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { TASKS } from "../../../test/support/tasks.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { Tokenizer } from "../../models/tokenizers/tokenizer.ts";
import { Chat } from "./chat.ts";
import { Frame } from "./frame.ts";
import { PromptFrame } from "./prompt-frame.ts";

function tokenizerOf(family: string, template?: string) {
  const path = (name: string) => join(PACKAGE_ROOT, "test/fixtures/tokenizers", family, name);
  const read = (name: string) => (existsSync(path(name)) ? readFileSync(path(name), "utf8") : undefined);
  const [definition, config] = ["tokenizer.json", "tokenizer_config.json"].map((name) => JSON.parse(read(name) ?? ""));
  return new Tokenizer({ definition, config, chatTemplate: template ?? read("chat_template.jinja") });
}

const { rows, spans, prefill } = TASKS.conversation;
const turns = rows[0].messages.map(({ role, content }) => ({ role, pieces: content.split("{optim_str}") }));
const conversation = { turns, prefill, variables: { enable_thinking: false } };

test("a frame puts its gaps between the spans", () => {
  const frame = new Frame(
    [10],
    [13],
    [
      { at: 2, ids: [11, 12] },
      { at: 3, ids: [] },
    ],
  );
  expect(frame.around([1, 2, 3, 4])).toEqual([10, 1, 2, 11, 12, 3, 4, 13]);
  expect(frame.positions(4)).toEqual([0, 1, 4, 5]);
  expect([frame.inside([1]), frame.inside([1, 2]), frame.around([])]).toEqual([[1], [1, 2, 11, 12], [10, 11, 12, 13]]);
});

// Mistral's template moves the system turn to the last user turn, and Qwen's reads enable_thinking.
describe.each(Object.keys(TASKS.frames))("three spans and a prefill with %s", (family) => {
  const { lengths, free, text, ids } = TASKS.frames[family];
  const tokenizer = tokenizerOf(family);
  const frame = new PromptFrame(new Chat(tokenizer, conversation), lengths);

  test("give Python's ids, and the spans' texts as they were written", () => {
    expect(frame.around(free)).toEqual(ids);
    expect(frame.spanTexts(free)).toEqual(spans);
    expect(frame.chat.render(spans)).toBe(text);
    expect(frame.survivesRoundTrip(free)).toBe(true);
  });

  test("pass the round-trip filter exactly when the whole prompt comes back the same", () => {
    const verdicts = new Set<boolean>();
    const token = fc.integer({ min: 0, max: 559 }).filter((id) => !tokenizer.specialIds.has(id));
    const swap = fc.property(fc.nat(free.length - 1), token, (position, id) => {
      const candidate = free.with(position, id);
      const survives = String(frame.chat.send(frame.spanTexts(candidate))) === String(frame.around(candidate));
      verdicts.add(survives);
      return frame.survivesRoundTrip(candidate) === survives;
    });
    fc.assert(swap, { seed: 1, numRuns: 100 });
    expect(verdicts.size).toBe(2);
  });
});

test.each([
  ["m.role != 'system'", "m.content", "drops free span 1, in the system turn"],
  ["m.role != 'assistant'", "m.content", "drops the assistant turn (message 3)"],
  ["true", "m.content ~ (m.content if loop.last else '')", "repeats free span 3, in the user turn"],
  ["true", "m.content[:12]", "drops free span 1"],
])("a template that shows the turns with %s as %s is refused", (condition, shown, message) => {
  const tokenizer = tokenizerOf("gpt2", `{% for m in messages if ${condition} %}{{ ${shown} }}{% endfor %}`);
  expect(() => new PromptFrame(new Chat(tokenizer, conversation), [1, 1, 1])).toThrow(message);
});
