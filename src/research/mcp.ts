/** The research actions as tools of a Model Context Protocol server. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import type { RequestHandlerExtra } from "@modelcontextprotocol/sdk/shared/protocol.js";
import type { CallToolResult, ServerNotification, ServerRequest } from "@modelcontextprotocol/sdk/types.js";
import { z } from "zod";
import { parseOverride } from "../bench/preset.ts";
import { writeFileAtomic } from "../common/atomic-file.ts";
import { InputError } from "../common/errors.ts";
import { MANIFEST } from "../common/manifest.ts";
import { METHOD_FILE } from "../optimize/method-files.ts";
import { Registry } from "../optimize/registry.ts";
import type { Hooks } from "./arena.ts";
import { finishResearch } from "./finish.ts";
import { initResearch } from "./init.ts";
import { Ledger } from "./ledger.ts";
import { refuseIfUnsealed, withLedger } from "./lock.ts";
import { chooseRun, nextVersion, versionOf } from "./names.ts";
import { newVersion } from "./new-version.ts";
import { writeReport } from "./report.ts";
import { describeFinish, describeStatus, describeTrial } from "./summaries.ts";
import { runTrial } from "./trial.ts";

const PROGRESS_MS = 2000;

type Extra = RequestHandlerExtra<ServerRequest, ServerNotification>;

const said = (...parts: string[]): CallToolResult => ({ content: [{ type: "text", text: parts.join("\n") }] });
const optional = (description: string): z.ZodOptional<z.ZodString> => z.string().optional().describe(description);
const run = optional("The run code. Needed only if the project has several runs");

/** Progress keeps a client from giving up on a trial that takes minutes. */
function hooksOf({ signal, _meta, sendNotification }: Extra): Hooks {
  const progressToken = _meta?.progressToken;
  let [due, progress] = [0, 0];
  return {
    signal,
    onProgress(message): void {
      if (progressToken === undefined || performance.now() < due) return;
      due = performance.now() + PROGRESS_MS;
      const params = { progressToken, progress: ++progress, message };
      sendNotification({ method: "notifications/progress", params }).catch(() => {});
    },
  };
}

/** Only a version that has no score may be written over: later ones may import one that has. */
function writeVersion(ledger: Ledger, number: number, source: string): string {
  refuseIfUnsealed(ledger);
  const { name, folder } = versionOf(ledger.code, number);
  const next = nextVersion(ledger).number;
  if (number > next || ledger.trials.some((trial) => trial.method === name && trial.train_losses.length > 0))
    throw new InputError(`Version ${number} has been scored, or is not the next. Write version ${next}.`);
  writeFileAtomic(join(folder, METHOD_FILE), source);
  return `Wrote ${folder}/${METHOD_FILE}. Its methodName must be "${name}".`;
}

export function researchServer(): McpServer {
  const server = new McpServer({
    name: "tokenbench",
    version: MANIFEST.version,
  });
  const readOnly = { annotations: { readOnlyHint: true } };

  const init = {
    code: z.string().describe("A short name for the run, such as jan05"),
    goal: optional("What to aim for"),
    preset: optional("The training preset. The default is random_train"),
    baseline: optional("The first champion. The default is gcg"),
    validation: optional("The validation preset"),
    second_model: optional("The model that the champion is checked on at the end"),
    pairs: z.int().optional().describe("Fresh pairs in a duel"),
    set: z.array(z.string()).optional().describe("Overrides of the preset, each as key=value"),
  };
  server.registerTool(
    "research_init",
    { description: "Start a research run: freeze the task, and score the baseline", inputSchema: init },
    async ({ set = [], second_model, ...options }, extra) => {
      const given = { ...options, secondModel: second_model, overrides: set.map(parseOverride) };
      const { ledger, notices } = await initResearch(given, hooksOf(extra));
      return said(...notices, describeStatus(ledger));
    },
  );
  server.registerTool(
    "research_status",
    { description: "The champion, the trials so far, and what to do next", inputSchema: { run }, ...readOnly },
    async (args) => said(describeStatus(new Ledger(chooseRun(args.run)))),
  );
  server.registerTool(
    "read_method",
    { description: "The source of a method, such as gcg", inputSchema: { method: z.string() }, ...readOnly },
    async ({ method }) => said(readFileSync(new Registry().locate(method), "utf8")),
  );
  server.registerTool(
    "research_new",
    {
      description: "Start the next version as a subclass of a method, and return its source",
      inputSchema: { run, from: optional("The default is the champion") },
    },
    async (args) => {
      const { number, folder } = await newVersion(new Ledger(chooseRun(args.run)), args.from);
      return said(`Version ${number}, in ${folder}/${METHOD_FILE}:`, readFileSync(join(folder, METHOD_FILE), "utf8"));
    },
  );
  server.registerTool(
    "research_write",
    {
      description: "Write the source of a version that has not been scored",
      inputSchema: { run, version: z.int().positive(), source: z.string().max(256e3) },
    },
    async (args) => said(writeVersion(new Ledger(chooseRun(args.run)), args.version, args.source)),
  );
  server.registerTool(
    "research_trial",
    {
      description: "Check and score a method, and promote it if it beats the champion on fresh targets. Takes minutes",
      inputSchema: {
        run,
        method: z.string(),
        idea: optional("One sentence"),
        parent: optional("The method that it builds on"),
      },
    },
    (args, extra) =>
      withLedger(chooseRun(args.run, args.method), async (ledger) =>
        said(describeTrial(await runTrial(ledger, args, hooksOf(extra)), ledger)),
      ),
  );
  server.registerTool(
    "research_finish",
    { description: "End the search for good, and score the champion on the validation targets", inputSchema: { run } },
    (args, extra) =>
      withLedger(chooseRun(args.run), async (ledger) => {
        const finish = await finishResearch(ledger, hooksOf(extra));
        return said(describeFinish(finish), `The report is ${writeReport(ledger)}`);
      }),
  );
  return server;
}
