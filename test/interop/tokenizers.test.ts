import { readFileSync } from "node:fs";
import fc from "fast-check";
import { afterAll, expect, test, vi } from "vitest";
import { pythonWith } from "../../scripts/python-env.ts";
import { type HubId, parseHubId } from "../../src/models/hub/hub-id.ts";
import { fetchSingleFile } from "../../src/models/hub/index.ts";
import { start } from "../support/cli.ts";
import { bert, idsOf, withSteps } from "../support/pipelines.ts";
import { referenceValues } from "../support/reference-values.ts";

vi.stubEnv("HF_HUB_OFFLINE", "");
afterAll(() => void vi.unstubAllEnvs());

/** Those that Python itself knows. How the very newest are classed depends on the version of Node. */
const LIST = `import json, unicodedata as u
print(json.dumps([p for p in range(0x110000) if u.category(chr(p)) not in ("Cn", "Cs")]))`;
const POINTS: number[] = JSON.parse((await start(await pythonWith("torch"), ["-c", LIST], ".").finished).stdout);
/** Of the large blocks, whose characters are all alike, every 64th and the one before it. */
const CHARACTERS = POINTS.map((point) => String.fromCodePoint(point)).filter(
  (character, i) => (POINTS[i] + 1) % 64 < 2 || !/[\p{Co}\p{sc=Han}\p{sc=Hangul}]/u.test(character),
);
const among = (pattern: RegExp) => {
  const members = CHARACTERS.filter((character) => pattern.test(character));
  return fc.nat(members.length - 1).map((i) => members[i]);
};
const PIECE = fc.oneof(
  ...[/./su, /\p{M}/u, /\p{CWCM}/u, /\p{CWKCF}/u, /\p{ASCII}/u, /[\p{Z}\p{Cc}\p{Cf}]/u, /\p{Emoji}/u].map(among),
  fc.constantFrom(..."Σİıe\u0301\u0308\u200d\ufe0f\ufeff\x85▁\u1100\u1161\u11a8ｶﾞ ", "\r\n", "the", "'s", "  "),
  fc.constantFrom("<left>", "<right>", "<mask>", "[MASK]"),
);

const TEXTS = [
  ...Array.from({ length: Math.ceil(CHARACTERS.length / 16) }, (_, i) =>
    CHARACTERS.slice(16 * i, 16 * i + 16)
      .map((character) => `a${character}b`)
      .join(" "),
  ),
  ...fc.sample(fc.array(PIECE, { maxLength: 12 }), { seed: 1, numRuns: 5000 }).map((pieces) => pieces.join("")),
];

async function expectIdsOfPython(definition: object) {
  const [expected] = await referenceValues<number[][][]>("tokenizer_values.py", {
    definitions: [definition],
    texts: TEXTS,
  });
  const ids = idsOf(definition, TEXTS);
  const wrong = TEXTS.filter((_, i) => String(ids[i]) !== String(expected[i]));
  expect(wrong.slice(0, 10)).toEqual([]);
}

test.each([
  "google-bert/bert-base-multilingual-cased",
  "distilbert/distilbert-base-uncased",
  "sentence-transformers/all-MiniLM-L6-v2",
  "FacebookAI/xlm-roberta-base",
  "FacebookAI/roberta-base",
])("%s gives text in every script the ids of Python", async (model) => {
  const path = await fetchSingleFile(parseHubId(model) as HubId, "tokenizer.json", {});
  await expectIdsOfPython(JSON.parse(readFileSync(path, "utf8")));
});

test.each([
  bert(true, null),
  bert(false, true, false),
  bert(true, false),
  { type: "Strip", strip_left: true, strip_right: true },
  ...["Lowercase", "StripAccents", "NFC", "NFD", "NFKC", "NFKD"].map((type) => ({ type })),
])("the normalizer %j is Python's", (normalizer) => expectIdsOfPython(withSteps(normalizer)));

test.each([
  ...["BertPreTokenizer", "Whitespace", "WhitespaceSplit"].map((type) => ({ type })),
  ...[true, false].map((individual_digits) => ({ type: "Digits", individual_digits })),
  ...["Isolated", "Contiguous", "Removed", "MergedWithPrevious", "MergedWithNext"].map((behavior) => ({
    type: "Punctuation",
    behavior,
  })),
])("the pre-tokenizer %j is Python's", (preTokenizer) => expectIdsOfPython(withSteps(null, preTokenizer)));
