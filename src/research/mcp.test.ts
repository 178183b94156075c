import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { getDefaultEnvironment, StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { expect, onTestFinished, test } from "vitest";
import { BENCH } from "../../test/support/cli.ts";
import { tempFolder } from "../../test/support/files.ts";
import { PLAIN_NODE, PROJECT } from "../../test/support/research.ts";

test("the SDK's client takes a run from its start to its finish", async () => {
  const client = new Client({ name: "test", version: "1" });
  const [args, env] = [[...BENCH, "mcp"], { ...getDefaultEnvironment(), ...PLAIN_NODE }];
  await client.connect(new StdioClientTransport({ command: process.execPath, args, env, cwd: tempFolder(PROJECT) }));
  onTestFinished(() => client.close());
  let notices = 0;
  const call = async (name: string, given = {}) => {
    const options = { onprogress: () => notices++, timeout: 120_000 };
    const { content, isError } = await client.callTool({ name, arguments: given }, undefined, options);
    return `${isError ? "ERROR " : ""}${(content as { text: string }[])[0].text}`;
  };

  expect(await call("research_status")).toMatch(/^ERROR There is no research run/);
  const init = {
    code: "t",
    preset: "small_train",
    baseline: "climber",
    pairs: 6,
    second_model: "tiny-lm",
    set: ["samples=0"],
  };
  expect(await call("research_init", init)).toContain("Next: write claude_t_v1");
  expect(await call("read_method", { method: "gcg" })).toContain("class GCGOptimizer");
  const source = (await call("research_new")).replace(/^.*\n/, "");
  const trial = () => call("research_trial", { method: "claude_t_v1" });
  await call("research_write", { version: 1, source: `${source}\nlet let` });
  expect(await trial()).toMatch(/^CRASH claude_t_v1: .*optimizer\.ts:\d+/);
  await call("research_write", { version: 1, source });
  expect(await call("research_try", { methods: ["claude_t_v1"] })).toMatch(
    /^The champion, climber: (a mean loss of [\d.]+) .*claude_t_v1: \1 .*step_loss/s,
  );
  expect(await trial()).toMatch(/^DISCARD claude_t_v1: .*exactly climber's/);
  expect(await call("research_write", { version: 1, source })).toMatch(/^ERROR .*Write version 2/);
  expect(await call("research_status", { wait: 0 })).toMatch(/^DISCARD claude_t_v1/);
  expect(await call("research_stop")).toBe("ERROR No trial is going on.");
  expect(await call("research_finish")).toContain("random_search");
  expect(notices).toBeGreaterThan(0);
});
