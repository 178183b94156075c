import { join } from "node:path";
import { expect, test } from "vitest";
import { chatReply } from "../../../test/support/agents.ts";
import { benchHere } from "../../../test/support/bench-here.ts";
import { tempFolder } from "../../../test/support/files.ts";
import { jsonServer, refuse } from "../../../test/support/json-server.ts";
import { sentenceFile } from "../../../test/support/sheets.ts";
import { findTerm } from "../../translation/augment/terms.ts";

const ADJECTIVES = "good new great small strong free young hard long high".split(" ");
const NOUNS = "house bank river school farm ship road church army city market border".split(" ");
const SENTENCES = ADJECTIVES.flatMap((adjective) => NOUNS.map((noun) => `We saw the ${adjective} ${noun}.`));
const AIM = "aim --input in.csv --output mine --tgt-lang de --base tiny-difficulty";

test("the model learns which word a translator loses, and a second run pays for nothing twice", async () => {
  const cwd = tempFolder({ "in.csv": sentenceFile("Say nothing.", ...SENTENCES) });
  const { url, requests } = await jsonServer(({ body }, response) => {
    const text: string = body.messages[1].content;
    if (text === "Say nothing.") return refuse(response, 400, "no");
    return chatReply([...text.replace("river", "xxxxx")].reverse().join(""));
  });
  const command = `${AIM} --model openai --model-id m --base-url ${url} --metric roundtrip_chrf --batch-size 64`;
  const { status, stdout, stderr } = await benchHere(cwd, command);
  expect([status, stderr]).toEqual([0, expect.stringMatching(/row 2: left out.*--set terms\.difficulty\.model=/s)]);
  expect(JSON.parse(stdout)).toMatchObject({ examples: 120, test_examples: 12 });

  const term = (await findTerm({ type: "difficulty", model: join(cwd, "mine") })).load();
  const scores = await (await term.seed("")).ofTexts(NOUNS.map((noun) => `They left the ${noun} at night.`));
  await term.dispose();
  expect(NOUNS[scores.indexOf(Math.min(...scores))]).toBe("river");

  const paid = requests.length;
  expect(await benchHere(cwd, command)).toMatchObject({ status: 2, stderr: expect.stringContaining("holds a model") });
  expect([(await benchHere(cwd, `${command} --force`)).status, requests.length]).toEqual([0, paid + 1]);
});

test.each([
  ["", /needs 100 sentences or more, and in\.csv has 1\./],
  ["--metric chrf", /--ref-col/],
  ["--metric roundtrip_chrf --prefix x", /--prefix sets one direction/],
])("aim %s is refused before anything is translated", async (flags, message) => {
  const { url, requests } = await jsonServer(() => chatReply("Katze"));
  const command = `${AIM} --model openai --model-id m --base-url ${url} ${flags}`.trim();
  const { status, stderr } = await benchHere(tempFolder({ "in.csv": sentenceFile("A cat.") }), command);
  expect([status, stderr, requests]).toEqual([2, expect.stringMatching(message), []]);
});
