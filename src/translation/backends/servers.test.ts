import { expect, test } from "vitest";
import { bench } from "../../../test/support/cli.ts";
import { tempFolder } from "../../../test/support/files.ts";
import { jsonServer } from "../../../test/support/json-server.ts";
import { answer, choice, OVERLONG, type Quirk, REFUSING } from "../../../test/support/server-quirks.ts";
import { records, sentenceFile } from "../../../test/support/sheets.ts";

test("a server's quirks cost a translation no more than the rows that they hit", async () => {
  const soon = { "retry-after": "0" };
  const parts = [
    { type: "thinking", thinking: "hm" },
    { type: "text", text: "Teile" },
  ];
  const quirks: Record<string, Quirk[]> = {
    parts: [answer(200, choice({ content: parts }))],
    upstream: [
      answer(200, choice({ content: "Hal" }, { finish_reason: "error" }), soon),
      answer(200, choice({ content: "Ganz" })),
    ],
    full: [OVERLONG["with 500"]],
    refused: [REFUSING["vLLM's flat error"][0]],
    huge: [REFUSING["a reply of 200 MB"][0]],
    thought: [answer(200, choice({ content: "", reasoning_content: "A draft" }))],
  };
  const { url } = await jsonServer(({ body }, response) => {
    const own = quirks[body.messages[1].content];
    (own.length > 1 ? own.shift() : own[0])?.(response);
  });
  const cwd = tempFolder({ "in.csv": sentenceFile(...Object.keys(quirks)) });
  const { status, stderr } = await bench(
    cwd,
    `translate --input in.csv --output out.csv --model openai --model-id m --tgt-lang de --columns original_sentence --request-retries 1 --base-url ${url}`,
  );
  expect(records(cwd, "out.csv").map((row) => row.original_sentence_openai_deu)).toEqual([
    "Teile",
    "Ganz",
    "",
    "",
    "",
    "",
  ]);
  expect([status, ["Context size", "bad seed", "32 MB", "was empty"].filter((said) => !stderr.includes(said))]).toEqual(
    [1, []],
  );
});
