import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { calls, ONE_QUESTION as dataset, play, processesWith, scripted } from "../../../test/support/agents.ts";
import { tempFile, tempFolder } from "../../../test/support/files.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { MCPEnv } from "../index.ts";

const node = (name: string, script: string, ...args: string[]) => ({
  name,
  command: process.execPath,
  args: [join(PACKAGE_ROOT, script), ...args],
});
const official = (name: string, ...args: string[]) =>
  node(name, `node_modules/@modelcontextprotocol/server-${name}/dist/index.js`, ...args);

async function results(mcpServers: ReturnType<typeof node>[], ...wanted: [string, unknown][]) {
  const env = new MCPEnv({ dataset, mcpServers });
  onTestFinished(() => env.close());
  await env.start();
  const { completion, toolCallOutcomes } = await play(env, scripted(calls(...wanted), "done"));
  await env.close();
  return completion.filter(({ role }) => role === "tool").map(({ content }, i) => [toolCallOutcomes[i], content]);
}

test("the official filesystem and everything servers answer side by side", async () => {
  const folder = tempFolder({ "a.txt": "hello" });
  const servers = [official("filesystem", folder), official("everything", "stdio")];
  const read = (name: string): [string, unknown] => ["read_text_file", { path: join(folder, name) }];
  expect(
    await results(servers, read("a.txt"), read("b.txt"), ["get-sum", { a: 2, b: 3 }], ["get-tiny-image", {}]),
  ).toEqual([
    ["ok", "hello"],
    ["error", expect.stringContaining("ENOENT")],
    ["ok", expect.stringContaining("5")],
    ["ok", expect.arrayContaining([{ type: "image", url: expect.stringMatching(/^data:image\/png;base64,/) }])],
  ]);
});

test("a server that goes away is started again, and only a call without effects is repeated", async () => {
  const log = tempFile("log", "");
  expect(await results([node("flaky", "test/support/mcp-server.mjs", log)], ["pay", {}], ["read", {}])).toEqual([
    ["error", expect.stringContaining("may or may not have taken effect")],
    ["ok", "read done"],
  ]);
  expect(readFileSync(log, "utf8")).toBe("pay read read ");
});

test("servers that will not leave are ended, and tools of one name get their server's", async () => {
  const log = tempFile("log", "read");
  const servers = ["a", "b"].map((name) => node(name, "test/support/mcp-server.mjs", log, "stubborn"));
  expect(await results(servers, ["b_read", {}])).toEqual([["ok", "read done"]]);
  if (process.platform === "linux") expect(processesWith(log)).toEqual([]);
});

test("a result of 200 MB is a failed call that names the limit", async () => {
  const script = `require("readline").createInterface({ input: process.stdin }).on("line", async (line) => {
    const { id, method, params } = JSON.parse(line), send = (result) => console.log(JSON.stringify({ jsonrpc: "2.0", id, result }));
    if (method === "initialize") send({ ...params, capabilities: { tools: {} }, serverInfo: params.clientInfo });
    if (method === "tools/list") send({ tools: [{ name: "dump", inputSchema: { type: "object" } }] });
    if (method === "tools/call") for (let i = 0; i < 200; i++) await new Promise((done) => process.stdout.write("x".repeat(1e6), done));
  })`;
  expect(await results([{ name: "big", command: process.execPath, args: ["-e", script] }], ["dump", {}])).toEqual([
    ["error", expect.stringContaining("over the limit of 10485760 bytes")],
  ]);
});

test("a server that does not start is named", async () => {
  await expect(results([{ name: "ghost", command: "no-such-program", args: [] }])).rejects.toThrow(
    /ghost did not start: .*not found/,
  );
});

test("its last words are whole, though it wrote them in pieces", async () => {
  const script = String.raw`printf 'no gr\303' >&2; sleep 0.1; printf '\266n key\n' >&2; exit 1`;
  await expect(results([{ name: "halting", command: "sh", args: ["-c", script] }])).rejects.toThrow(
    "halting did not start: no grön key",
  );
});
