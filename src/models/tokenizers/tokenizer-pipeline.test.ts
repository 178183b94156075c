/** The expected values are what Python's `tokenizers` 0.23 gives. test/interop/tokenizers.test.ts tries every script. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bert, idsOf, withSteps } from "../../../test/support/pipelines.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";

const XLM_R = JSON.parse(
  readFileSync(join(PACKAGE_ROOT, "test/fixtures/encoders/xlm-roberta-regressor/tokenizer.json"), "utf8"),
);
const textAfter = (definition: object, text: string) => Buffer.from(idsOf(definition, [text])[0]).toString();

test.each([
  ["a final sigma", bert(true, null), "\u039f\u0394\u039f\u03a3 \u0130", "\u03bf\u03b4\u03bf\u03c3 i"],
  ["Chinese outside the first plane", bert(true, null), "a\ud840\udc00b", "a \ud840\udc00 b"],
  ["controls and spaces", bert(true, null), "a\u0085\ufeff\u2028\u08e2b", "a \u08e2b"],
  ["an accent newer than Unicode 8", bert(true, null), "e\u0301\u1df6", "e\u1df6"],
  ["a final sigma alone", { type: "Lowercase" }, "\u039f\u03a3", "\u03bf\u03c3"],
  ["marks", { type: "StripAccents" }, "e\u0301\u093e\u1df6", "e\u1df6"],
  ["a form newer than Unicode 9", { type: "NFKC" }, "\ufb01\u32ff", "fi\u32ff"],
  ["Python's white space", { type: "Strip", strip_left: true, strip_right: true }, "\u0085a\ufeff", "a\ufeff"],
  ["a model's own table", XLM_R.normalizer, "\ufb01 \uff21\uff23 \uff22\u0301\t\u00bd", "fi A\uff23 B\t\u00bd"],
])("normalizing follows Python on %s", (_, normalizer, text, expected) => {
  expect(textAfter(withSteps(normalizer), text)).toBe(expected);
});

test.each([
  ["BertPreTokenizer", ["\ufeff\u00e9", "_", "1\u00b2", "x\u2e44y", "!", "?"]],
  ["Whitespace", ["\ufeff", "\u00e9_1", "\u00b2", "x", "\u2e44", "y", "!?"]],
  ["WhitespaceSplit", ["\ufeff\u00e9_1\u00b2", "x\u2e44y!?"]],
  ["Punctuation", ["\ufeff\u00e9", "_", "1\u00b2\u0085x\u2e44y", "!", "?"]],
  ["Digits", ["\ufeff\u00e9_", "1\u00b2", "\u0085x\u2e44y!?"]],
])("%s cuts words where Python does", (type, words) => {
  expect(textAfter(withSteps(null, { type }), "\ufeff\u00e9_1\u00b2\u0085x\u2e44y!?").split("\0").slice(1)).toEqual(
    words,
  );
});

test("an added token takes Python's white space beside it", () => {
  expect(idsOf(withSteps(null), ["\ufeff\x85<left> <right>\x85a"])).toEqual([[0xef, 0xbb, 0xbf, 256, 0x20, 257, 0x61]]);
});
