import { expect, test } from "vitest";
import { GREETING, SMALL_TEMPLATES } from "../../../test/support/small-templates.ts";
import { compileChatTemplate } from "./chat-template.ts";

const render = (template: string, variables = {}) => compileChatTemplate(template)({ ...GREETING, ...variables });

test.each(SMALL_TEMPLATES)("%j renders or fails as in Python", (template, text) => {
  if (text === null) expect(() => render(template)).toThrow();
  else expect(render(template)).toBe(text);
});

test.each([
  ["a\n\n{% for x of y %}", "Expected in, but found of, in line 3."],
  ["{% include 'a' %}", /Expected one of the tags if, .* but found include/],
  ["{{ 'a' | wordwrap }}", "The filter 'wordwrap' is not supported."],
  ["{{ 'a' is escaped }}", "The test 'escaped' is not supported."],
  ["{{ 'a'.zfill(3) }}", "There is no function or method zfill."],
  ["{{ 'ab'.find('b', 1) }}", "Too many arguments for (sub)."],
  ["{{ '{:>3}'.format(1) }}", "Cannot fill {:>3}"],
  ["{{ 'a' + messages }}", "[{'role': 'user', 'content': 'Hi'}] is not text."],
])("%j fails with its cause", (template, message) => {
  expect(() => render(template)).toThrow(message);
});

test("a rendering leaves nothing for the next", () => {
  const template = compileChatTemplate("{{ x }}{{ range is callable }}{% set x, range = 1, 2 %}");
  expect([template(GREETING), template(GREETING)]).toEqual(["True", "True"]);
});

test("a variable may have the name of a global, and undefined tools are None", () => {
  expect(render("{{ range }} {{ tools }}", { range: 0.5, tools: undefined })).toBe("0.5 None");
});
