import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { calls, chatReply, storedRun } from "../../../test/support/agents.ts";
import { benchHere } from "../../../test/support/bench-here.ts";
import { bench } from "../../../test/support/cli.ts";
import { filesBelow, tempFolder } from "../../../test/support/files.ts";
import { jsonServer, type Received } from "../../../test/support/json-server.ts";
import { expectedValues } from "../../../test/support/models.ts";

const KEY = "sk-the-real-key";

/** "good" uses the tool, and any other model guesses. */
function calculate({ body: { model, messages } }: Received) {
  const last = messages.at(-1);
  if (model !== "good" || last.role === "tool") return chatReply(`It is ${last.role === "tool" ? last.content : 1}.`);
  const [a, b] = last.content.match(/\d+/g).map(Number);
  return chatReply(calls(["multiply", { a, b }]));
}

const MINE = `import { SingleTurnEnv, Rubric } from "tokenbench/envs";
export const defaults = { num_examples: 2, rollouts_per_example: 4 };
export const loadEnvironment = ({ word = "plain" }) => new SingleTurnEnv({
  dataset: [1, 2, 3].map((n) => ({ question: word + n })),
  setup: ({ data }) => { data.myNote = word; },
  rubric: new Rubric({ rewards: { one: () => 1 } }),
});`;

test("models are compared in one table, and stored under verifiers' field names with no key", async () => {
  const server = await jsonServer((request) => (request.path === "/beat" ? {} : calculate(request)));
  const endpoint = (id: string) =>
    `[[endpoint]]\r\nendpoint_id = "${id}"\r\nmodel = "${id}"\r\nurl = "${server.url}"\r\nkey = "K"\r\n`;
  const cwd = tempFolder({ "configs/endpoints.toml": `\uFEFF${endpoint("good")}${endpoint("poor")}` });
  const flags = [
    "-s",
    "-v",
    "-T",
    "0.5",
    "-S",
    '{"temperature": 2, "top_p": 0.9}',
    "--header",
    `X-Key: ${KEY}-2`,
    "--heartbeat-url",
    `${server.url}/beat`,
  ];
  const { status, stdout, stderr } = await bench(cwd, ["eval", "calculator", "-m", "good,poor", ...flags], { K: KEY });
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/calculator +good +15 +0 +1\.000.*\ncalculator +poor +15 +0 +0\.000/),
  ]);
  expect(server.requests[0]).toMatchObject({
    headers: { authorization: `Bearer ${KEY}`, "x-key": `${KEY}-2` },
    body: { temperature: 0.5, top_p: 0.9 },
  });
  expect(server.requests.filter(({ path }) => path === "/beat")).toHaveLength(2);

  const { path, rows, metadata } = storedRun(cwd);
  const { output_fields, metadata_fields } = expectedValues("verifiers");
  expect(path).toMatch(/outputs\/evals\/calculator--good\/[\w-]+\/results\.jsonl$/);
  expect([Object.keys(rows[0]), Object.keys(metadata)]).toEqual([
    expect.arrayContaining(output_fields),
    expect.arrayContaining(metadata_fields),
  ]);
  const files = [...filesBelow(cwd, ".json"), ...filesBelow(cwd, ".jsonl")].map((file) =>
    readFileSync(join(cwd, file), "utf8"),
  );
  expect([stdout, stderr, ...files].join()).not.toContain(KEY);
});

test("flags come before an environment's defaults, and --resume adds examples", async () => {
  const [server, cwd] = [
    await jsonServer(() => chatReply("x")),
    tempFolder({ "environments/my-env/environment.ts": MINE }),
  ];
  const command = `eval my_env -m m -b ${server.url} -r 1 -a {"word":"odd"} -C my_note --output-dir out`;
  await benchHere(cwd, command);
  await benchHere(cwd, `${command} -n -1 --resume`);
  expect(server.requests.map(({ body }) => body.messages[0].content).sort()).toEqual(["odd1", "odd2", "odd3"]);
  expect(storedRun(cwd).rows.map((row) => row.my_note)).toEqual(["odd", "odd", "odd"]);
});

test("--resume takes a filtered dataset, and refuses an edited rubric until the change is accepted", async () => {
  const [server, cwd] = [await jsonServer(() => chatReply("x")), tempFolder()];
  const resume = (source: string, flags: string) => {
    writeFileSync(join(cwd, "mine.ts"), source);
    return bench(cwd, `eval mine.ts -m m -b ${server.url} -r 1 -R ${flags}`);
  };
  await resume(MINE, "-n 1");
  expect(await resume(MINE.replace("[1, 2, 3]", "[3, 1]"), "-n 2")).toMatchObject({ status: 0 });
  const [edited, before] = [MINE.replace("() => 1", "() => 0"), storedRun(cwd)];
  const changes = [`the rubric's function "one" has changed`, "the file mine.ts has changed"];
  expect(await resume(edited, "-n 3")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(changes.join("; ")),
  });
  expect([storedRun(cwd), server.requests.length]).toEqual([before, 2]);
  await resume(edited, "-n 3 --accept-changes");
  expect(storedRun(cwd).metadata).toMatchObject({ avg_reward: 2 / 3, accepted_changes: changes });
});

test("in a suite, a section comes before the top, that before the environment's defaults, and flags are ignored", async () => {
  const server = await jsonServer(() => chatReply("x"));
  const suite = `model = "m"\napi_base_url = "${server.url}"\nnum_examples = 3\n[[eval]]\nenv_id = "mine"\n[[eval]]\nenv_id = "mine"\nnum_examples = 1\nmodel = "n"`;
  const { stdout, stderr } = await bench(
    tempFolder({ "environments/mine/environment.ts": MINE, "s.toml": suite }),
    "eval s.toml -r 9 --json",
  );
  expect(JSON.parse(stdout)).toMatchObject([
    { model: "m", num_rollouts: 12 },
    { model: "n", num_rollouts: 4 },
  ]);
  expect(stderr).toContain("--rollouts-per-example is ignored");
});

test("the saved files go up to a new private dataset", async () => {
  const server = await jsonServer((request) => {
    if (request.path === "/chat/completions") return calculate(request);
    if (request.path.includes("/preupload/"))
      return { files: request.body.files.map(({ path }: { path: string }) => ({ path, uploadMode: "regular" })) };
    return { name: "me", url: "u", id: "1", commitOid: "c", commitUrl: "u", hookOutput: "", auth: {} };
  });
  const env = { HF_ENDPOINT: server.url, HF_TOKEN: "hf_secret_token", HF_HUB_OFFLINE: "" };
  const { status, stderr } = await bench(
    tempFolder(),
    `eval calculator -m good -b ${server.url} -n 1 -r 1 -H -D runs`,
    env,
  );
  expect([status, stderr]).toEqual([0, expect.stringContaining("/datasets/me/runs/tree/main/calculator--good/")]);
  expect(server.requests.find(({ path }) => path === "/api/repos/create")?.body).toMatchObject({
    name: "runs",
    type: "dataset",
    visibility: "private",
  });
  const [, results] = server.requests.at(-1)?.body ?? [];
  expect(JSON.parse(Buffer.from(results.value.content, "base64").toString())).toMatchObject({ reward: 1 });
});

test.each([
  ["calculator", /No model is set.*Nothing was contacted/],
  ["calculator -m gpt-4.1-mini", /has no endpoint.*-b <base URL>/s],
  ["calculater -m m", /Did you mean "calculator"/],
  ["calculator -n many", /num_examples: expected number/],
  ['calculator -x {"max_turn":1}', /Did you mean "max_turns"/],
])("eval %s is refused", async (flags, message) => {
  expect(await benchHere(tempFolder(), `eval ${flags}`)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});
