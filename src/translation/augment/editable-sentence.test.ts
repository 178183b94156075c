import { join } from "node:path";
import { expect, test } from "vitest";
import { ENCODERS } from "../../../test/support/text-terms.ts";
import type { LocalModel } from "../../objectives/text/term.ts";
import { EditableSentence } from "./editable-sentence.ts";
import { protection } from "./protection.ts";
import { Sentence } from "./sentence.ts";
import { findTerm } from "./terms.ts";
import { readWordList, replacementsFor } from "./vocabulary.ts";

const words = readWordList("english");
const open = async (type: "difficulty" | "perplexity", model: string) =>
  (await findTerm({ type, model })).load().local as LocalModel;
const MODELS = {
  WordPiece: await open("difficulty", "tiny-difficulty"),
  BPE: await open("perplexity", "tiny-lm"),
  Unigram: await open("difficulty", join(ENCODERS, "xlm-roberta-regressor")),
};

function editableOf(model: LocalModel, text: string, maxEdits = 9) {
  const [sentence, replacements] = [new Sentence(text), replacementsFor(model, "words", words)];
  const rules = {
    tokenizer: model.tokenizer,
    replacements: new Set(replacements),
    wholeWords: true,
    kept: new Set<number>(),
    maxEdits,
  };
  const editable = new EditableSentence(sentence, sentence.words, rules);
  const id = (word: string) => replacements.find((token) => model.tokenizer.piece(token) === word) ?? -1;
  return { editable, id, start: editable.positions.map((position) => editable.ids[position]) };
}

test.each(Object.entries(MODELS))("under %s, an edit changes one word and nothing else", (name, model) => {
  const word = name === "Unigram" ? "walk" : "the"; // One token in that vocabulary.
  const { editable, id, start } = editableOf(model, `Zoë’s  🙂 “café”\tsaw ${word} 日本, twice!`);
  const edited = start.map((token) => (token === id(word) ? id("a") : token));
  expect([editable.render(edited), editable.accepts(edited)]).toEqual(["Zoë’s  🙂 “café”\tsaw a 日本, twice!", true]);
});

test("a new word takes the old one's capitals, and the cap counts words", () => {
  const { editable, id, start } = editableOf(MODELS.WordPiece, "The WAR ended", 2);
  const two = start.with(0, id("that")).with(1, id("year"));
  expect([editable.render(two), editable.accepts(two), editable.accepts(two.with(2, id("began")))]).toEqual([
    "That YEAR ended",
    true,
    false,
  ]);
});

test("whole words are listed words of one token, and subwords are the pieces of any listed word", () => {
  const { tokenizer } = MODELS.BPE;
  const list = new Set(["the", "unbearable"]);
  const spelt = (kind: "words" | "subwords") => new Set(replacementsFor(MODELS.BPE, kind, list));
  expect(spelt("words")).toEqual(new Set(tokenizer.encode(" the")));
  expect(spelt("subwords")).toEqual(new Set(tokenizer.encode(" the unbearable")));
});

test.each([
  [["names"], "The mayor met Ada in New York", "Ada New York"],
  [["names"], "Zelda met them", "Zelda"],
  [["names"], "New York is big", "New York"],
  [["numbers"], "Twenty of 3rd-rate ones cost 4.50", "Twenty 3rd 4 50"],
  [["links"], "See a.org/b or me@x. Then go.", "a org b me x"],
  [["quotes"], 'He said "no way" today', "no way"],
  [["red wine", "c++"], "Red wine, shared wines and C++", "Red wine C"],
  [["/\\{\\w+\\}/"], "Hello {user} there", "user"],
])("protecting %j in %j keeps %j", (rules, text, kept) => {
  const sentence = new Sentence(text);
  expect([...protection(rules, words)(sentence)].map((i) => sentence.words[i]).join(" ")).toBe(kept);
});
