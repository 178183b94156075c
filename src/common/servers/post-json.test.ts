import { once } from "node:events";
import { setImmediate as tick } from "node:timers";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test, vi } from "vitest";
import { jsonServer } from "../../../test/support/json-server.ts";
import { answer, choice, OVERLONG, PASSING, type Quirk, REFUSING } from "../../../test/support/server-quirks.ts";
import { type ClientOptions, createClient, type Endpoint } from "../chat/client.ts";
import { deferred } from "../timer.ts";

const sleeps = vi.hoisted(() => [] as number[]);
vi.mock("node:timers/promises", () => ({ setTimeout: async (ms: number) => void sleeps.push(ms) }));

const FINE = answer(200, choice({ content: "fine" }));
const messages = [{ role: "user", content: "Well?" }] as const;

/** The server has each quirk in turn, and then keeps the last. */
async function ask(quirks: Quirk[], endpoint: Partial<Endpoint> = {}, options: ClientOptions = {}, request = {}) {
  const { url, requests } = await jsonServer((_, response) =>
    quirks[Math.min(requests.length, quirks.length) - 1](response),
  );
  const client = createClient(
    { model: "m", ...endpoint, baseUrl: url + (endpoint.baseUrl ?? "") },
    { retries: 1, ...options },
  );
  const outcome = await client.respond({ messages, ...request }).then(({ message }) => message.content, String);
  return { outcome, tries: requests.length, requests };
}

test.each(Object.entries(PASSING))("%s is tried again, and is never a reply", async (_, [quirk, shown]) => {
  expect(await ask([quirk, FINE])).toMatchObject({ outcome: "fine", tries: 2 });
  const { outcome } = await ask([quirk]);
  expect([outcome.split(":")[0], outcome]).toEqual(["TransientError", expect.stringContaining(shown)]);
});

test.each(Object.entries(REFUSING))("%s is shown, and not tried again", async (_, [quirk, shown]) => {
  const { outcome, tries } = await ask([quirk, FINE]);
  expect([outcome.split(":")[0], outcome, tries]).toEqual(["ModelError", expect.stringContaining(shown), 1]);
});

test.each(Object.entries(OVERLONG))("a full context is known %s", async (_, quirk) => {
  expect(await ask([quirk, FINE])).toMatchObject({ outcome: expect.stringMatching(/^OverlongPromptError/), tries: 1 });
});

test.each(["anthropic_messages", "openai_completions"] as const)("%s knows the same faults", async (type) => {
  const quirks = [PASSING["an error inside a 200"][0], REFUSING["vLLM's flat error"][0], OVERLONG["with 500"]];
  const outcomes = await Promise.all(quirks.map(async (quirk) => (await ask([quirk], { type })).outcome));
  expect(outcomes.join("\n")).toMatch(/^TransientError.*upstream\nModelError.*bad seed\nOverlongPromptError/);
});

test.each([
  [400, { error: { message: "API key not valid. Please pass a valid API key." } }],
  [429, { error: { code: "insufficient_quota", message: "Pay." } }],
  [400, { error: { message: "Your credit balance is too low" } }],
])("%i %j would meet every request, and stops the run", async (status, body) => {
  expect(await ask([answer(status, body)])).toMatchObject({ outcome: expect.stringMatching(/^InputError/), tries: 1 });
});

test("a max_tokens that fills the whole context is the settings' fault, and no rollout's", async () => {
  const outcome = async (max_tokens: number) =>
    (await ask([OVERLONG["with 400"]], {}, {}, { sampling: { max_tokens } })).outcome;
  expect([await outcome(4096), await outcome(4095)].join()).toMatch(
    /^InputError.*leaves no room.*,OverlongPromptError/s,
  );
});

test.each<[string, Quirk]>([
  ["an empty error", answer(200, { ...choice({ content: "fine" }), error: { code: 0, message: "" }, errors: [] })],
  ["a stop string that reads like a failure", answer(200, choice({ content: "fine" }, { stop_reason: "error" }))],
  ["blanks and comments before it", answer(200, `\n: waiting\n\n${JSON.stringify(choice({ content: "fine" }))}`)],
  [
    "gzip",
    (response) =>
      response
        .writeHead(200, { "content-encoding": "gzip" })
        .end(gzipSync(JSON.stringify(choice({ content: "fine" })))),
  ],
])("a reply with %s is a reply", async (_, quirk) => {
  expect(await ask([quirk])).toMatchObject({ outcome: "fine", tries: 1 });
});

test("a model that writes of errors and full contexts has only replied", async () => {
  const content = '{"error": "maximum context length exceeded"}';
  expect((await ask([answer(200, choice({ content }))])).outcome).toBe(content);
});

test("Gemini's wait is read from its body", async () => {
  await ask([answer(429, [{ error: { message: "Quota", details: [{ retryDelay: "17s" }] } }]), FINE]);
  expect(sleeps.at(-1)).toBe(17_000);
});

test("a reply with no stated length is dropped at the limit, and a request over it is not sent", async () => {
  let sent = 0;
  const endless: Quirk = async (response) => {
    const closed = once(response, "close");
    for (const megabyte = Buffer.alloc(1e6, " "); sent < 200 && !response.destroyed; sent++)
      if (!response.write(megabyte))
        await Promise.race([new Promise((drained) => response.once("drain", drained)), closed]);
  };
  expect([(await ask([endless])).outcome, sent < 100]).toEqual([
    expect.stringContaining("reply is over the limit"),
    true,
  ]);
  expect(await ask([FINE], {}, {}, { messages: [{ role: "user", content: "x".repeat(33e6) }] })).toMatchObject({
    outcome: expect.stringMatching(/^ModelError.*request is over the limit of 32 MB/),
    tries: 0,
  });
});

test("only the stated time-out ends a wait for the first byte", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
  const fetch = vi.spyOn(globalThis, "fetch"); // It has a limit of its own, on a clock that cannot be faked.
  const after =
    (seconds: number): Quirk =>
    async (response) => {
      const waited = deferred<void>();
      vi.advanceTimersByTime(1000 * seconds);
      tick(waited.resolve);
      await waited.promise;
      if (!response.destroyed) FINE(response);
    };
  const outcome = async (seconds: number, options = {}, endpoint = {}) =>
    (await ask([after(seconds)], endpoint, { retries: 0, ...options })).outcome;
  expect([await outcome(3590), await outcome(3601), await outcome(7000, { timeoutSeconds: 7200 })]).toEqual([
    "fine",
    expect.stringContaining("had not answered after 3600 s"),
    "fine",
  ]);
  expect(await outcome(11, { timeoutSeconds: 10 }, { type: "anthropic_messages" })).toContain("after 10 s");
  expect(fetch).not.toHaveBeenCalled();
});

test("a redirect is followed on the same server, and takes no key to another", async () => {
  const moved = await ask([answer(307, "", { location: "/b" }), answer(303, "", { location: "/c" }), FINE]);
  expect([moved.outcome, moved.requests.map(({ path, body }) => `${path} ${body.model}`)]).toEqual([
    "fine",
    ["/chat/completions m", "/b m", "/c undefined"],
  ]);
  const other = await jsonServer(() => choice({ content: "fine" }));
  const { outcome } = await ask([answer(307, "", { location: other.url })]);
  expect([outcome, other.requests]).toEqual([expect.stringContaining(`moved to ${other.url}`), []]);
});

test("a query stays last, extra_body is merged in, and half a character is mended", async () => {
  const request = {
    messages: [{ role: "user", content: `${"😀".slice(0, 1)} \\ud83d` }],
    sampling: { extra_body: { top_k: 2 } },
  };
  const [{ path, body }] = (await ask([FINE], { baseUrl: "/v1/?api-version=1" }, {}, request)).requests;
  expect([path, body]).toEqual([
    "/v1/chat/completions?api-version=1",
    { model: "m", top_k: 2, messages: [{ role: "user", content: "\uFFFD \\ud83d" }] },
  ]);
});
