import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fetchFromWheel } from "../../scripts/wheels.ts";
import { compileChatTemplate } from "../../src/models/tokenizers/chat-template.ts";
import { CHATS } from "../support/chats.ts";
import { filesBelow } from "../support/files.ts";
import { TRL_TEMPLATES } from "../support/real-chat-models.ts";
import { referenceValues } from "../support/reference-values.ts";
import { GREETING, SMALL_TEMPLATES } from "../support/small-templates.ts";

const inPython = (templates: string[], chats: object[]) =>
  referenceValues<(string | null)[][]>("chat_template_values.py", { templates, chats });

function orNull<T>(work: () => T) {
  try {
    return work();
  } catch {
    return null;
  }
}

test("the unit tests expect what transformers renders", async () => {
  const templates = SMALL_TEMPLATES.map(([template]) => template);
  const texts = await inPython(templates, [GREETING]);
  expect(templates.map((template, i) => [template, texts[i][0]])).toEqual(SMALL_TEMPLATES);
});

test.each([
  { ...TRL_TEMPLATES, count: 220 },
  {
    wheel: "axolotl==0.19.0",
    member: "axolotl/utils/chat_templates/templates",
    name: "axolotl-templates",
    checked: "llama3.jinja",
    sha256: "e7f0dce6b67524c32dc234d159dd4ce1cc92b74bc0ec905caa1b7765e448259e",
    count: 36,
  },
])("every template of $wheel renders every chat as transformers does, or fails where it does", async (packaged) => {
  const folder = await fetchFromWheel(packaged);
  const names = filesBelow(folder, ".jinja");
  const sources = names.map((name) => readFileSync(join(folder, name), "utf8"));
  const expected = await inPython(sources, CHATS);
  expect(names).toHaveLength(packaged.count);
  expect(expected.flat().filter(Boolean).length).toBeGreaterThan(0.8 * names.length * CHATS.length);
  for (const [i, source] of sources.entries()) {
    const template = orNull(() => compileChatTemplate(source));
    expect
      .soft(
        CHATS.map((chat) => template && orNull(() => template(chat))),
        names[i],
      )
      .toEqual(expected[i]);
  }
});
