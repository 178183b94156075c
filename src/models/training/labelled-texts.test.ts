import { expect, test } from "vitest";
import { tempFolder } from "../../../test/support/files.ts";
import { readLabelledTexts } from "./labelled-texts.ts";
import { parseScorerRecipe } from "./scorer-recipe.ts";

function read(content: string | Buffer, encoding?: string) {
  const data = { train: "a.csv", test: "a.csv", encoding };
  const recipe = parseScorerRecipe({ task: "regression", base: "some/encoder", data }, "recipe");
  return readLabelledTexts(recipe, tempFolder({ "a.csv": content })).train;
}
const labels = (...typed: string[]) =>
  read(["sentence;label", ...typed.map((label, i) => `text ${i};${label}`)].join("\n")).map(({ label }) => label);

test("a mark that may group thousands is read only where the other labels settle it", () => {
  expect(labels("1,250", "0,5")).toEqual([1.25, 0.5]);
  expect(labels("1.250", "980")).toEqual([1.25, 980]);
  expect(() => labels("980", "1,250")).toThrow('line 3: the "," in the label "1,250" may mark thousands');
  expect(() => labels("1.250", "0,5")).toThrow('line 2: the "." in the label "1.250"');
});

test.each(["sentence,label\nCafé,1", "src\t1\t\tCafé"])("data.encoding names the code page of %j", (text) => {
  const bytes = Buffer.from(text, "latin1");
  expect(() => read(bytes)).toThrow("with data.encoding");
  expect(read(bytes, "windows-1252")).toEqual([{ text: "Café", label: 1 }]);
});
