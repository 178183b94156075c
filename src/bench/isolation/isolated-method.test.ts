import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { tempFolder } from "../../../test/support/files.ts";
import { runWithStops, untimed } from "../../../test/support/resume.ts";
import { until } from "../../../test/support/sweeps.ts";
import { runOnToy, toyTask } from "../../../test/support/toy-task.ts";
import { matrix } from "../../common/math/matrix.ts";
import { exists, statusOf } from "../../common/processes/status.ts";
import { bundleMethod } from "./bundle.ts";
import { describeFault, IsolatedMethod } from "./isolated-method.ts";
import type { Limits } from "./limits.ts";

/** `head` is on line 2, `members` on line 4, and `body` on line 5. */
async function isolate({ head = "", members = "", body = "", files = {}, limits = {} as Limits }) {
  const root = tempFolder({
    ...files,
    "50% #methods/m/optimizer.ts": `import { TokenOptimizer } from "tokenbench";
      ${head}
      export class M extends TokenOptimizer { static methodName = "m";
        ${members}
        async step(stepNum) { ${body};
          return (await this.objective.best([this.ids.map(() => 1 + this.rng.int(9))]))[0];
        }
      }`,
  });
  const folder = join(root, "50% #methods/m");
  const bundle = await bundleMethod(join(folder, "optimizer.ts"));
  return { Method: new IsolatedMethod({ name: "m", bundle, kwargs: {} }, limits), folder };
}

const metricsOf = async (Method: IsolatedMethod) =>
  Object.fromEntries((await runOnToy({ Method, maxSteps: 1 })).trace[0].metrics);

test("nothing that a run leaves in a module, a class, a global or a built-in reaches the next", async () => {
  const { Method } = await isolate({
    head: 'import { seen } from "../other/helper.ts"; let own = 0; const max = Math.max; Math.max = (...all) => max(...all) + 1;',
    members: "static count = 0;",
    body: `globalThis.count = (globalThis.count ?? 0) + 1;
      const found = { own: ++own, seen: seen.push(0), field: ++M.count, global: globalThis.count, patched: Math.max(0) };
      for (const [key, value] of Object.entries(found)) this.log(key, value)`,
    files: { "50% #methods/other/helper.ts": "export const seen: number[] = [];" },
  });
  const once = { own: 1, seen: 1, field: 1, global: 1, patched: 1 };
  expect([await metricsOf(Method), await metricsOf(Method), Math.max(0)]).toEqual([once, once, 0]);
});

test("a method imports Node's modules, packages and data, and finds the files beside it", async () => {
  const { Method } = await isolate({
    head: `import { readFileSync } from "node:fs"; import { two } from "esm-package"; import three from "./three.json";
      import four from "./four.cjs"; import { z } from "zod"; import { GCGOptimizer } from "tokenbench/methods/gcg";
      import { six } from "./deep/six.js"; const { five } = await import("./five.ts");
      const seven = await import("absent-package").catch(() => 7);`,
    body: `const one = z.coerce.number().parse(readFileSync(new URL("one.txt", import.meta.url), "utf8"));
      [one, two, three, four, five, six, seven, GCGOptimizer.name.length].forEach((value, i) => this.log(String(i), value))`,
    files: {
      "50% #methods/m/one.txt": "1",
      "node_modules/esm-package/package.json": '{ "type": "module", "exports": { "import": "./main.js" } }',
      "node_modules/esm-package/main.js": "export const two = 2;",
      "50% #methods/m/three.json": "3",
      "50% #methods/m/four.cjs": 'module.exports = require("node:fs").readdirSync(__dirname + "/deep").length + 2;',
      "50% #methods/m/five.ts": "export const five: number = 5;",
      "50% #methods/m/deep/six.txt": "6",
      "50% #methods/m/deep/six.ts":
        'import fs from "fs"; export const six = Number(fs.readFileSync(import.meta.dirname + "/six.txt"));',
    },
  });
  expect(Object.values(await metricsOf(Method))).toEqual([1, 2, 3, 4, 5, 6, 7, "GCGOptimizer".length]);
});

test("what a method prints and writes arrives, and a stack has its own lines", async () => {
  const { Method, folder } = await isolate({
    head: 'import { createWriteStream } from "node:fs"; const file = createWriteStream(new URL("log", import.meta.url));',
    body: 'console.log("step", stepNum); console.error(new Error("look")); file.write(String(stepNum))',
  });
  const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, "write").mockReturnValue(true));
  await runOnToy({ Method, maxSteps: 3 });
  const [out, err] = spies.map((spy) => spy.mock.calls.map(([text]) => text).join(""));
  vi.restoreAllMocks();
  expect([out, readFileSync(join(folder, "log"), "utf8")]).toEqual(["step 0\nstep 1\nstep 2\n", "012"]);
  expect(err).toMatch(/Error: look\n.*#methods.m.optimizer\.ts:5\b/);
});

test.each([
  [{ head: 'throw new Error("oops");' }, /^oops \(.*m.optimizer\.ts:2\)/],
  [{ members: 'field = JSON.parse("");' }, /JSON.*optimizer\.ts:4\)/],
  [{ body: "await this.objective.losses([[0, 0, 0]])" }, /outside the allowed vocabulary.*optimizer\.ts:5\)/],
  [{ body: 'this.log("a", "b")' }, /is not a number.*optimizer\.ts:5\)/],
  [{ body: 'await new Promise(() => setTimeout(() => { throw new Error("late"); }))' }, /^late .*optimizer\.ts:5\)/],
  [{ body: "await new Promise(() => {})" }, /never settle/],
  [{ body: "process.exit(0)" }, /exited with status 0/],
])("%j fails its run, with the place", async (source, message) => {
  const { Method } = await isolate(source);
  expect(await runOnToy({ Method }).catch(describeFault)).toMatch(message);
});

const SPINS = [
  { head: "for (;;);" },
  { members: "constructor(context) { super(context); for (;;); }" },
  { body: "for (;;) await null" },
  { body: "for (;;) await this.objective.losses([])" },
];

test.each(SPINS)("%j is ended as hung", async (source) => {
  const { Method } = await isolate({ ...source, limits: { hangSeconds: 1 } });
  await expect(runOnToy({ Method })).rejects.toThrow("The method hung");
});

test("the signal ends a method that spins, and the processes that it started", async () => {
  const { Method, folder } = await isolate({
    head: 'import { spawn } from "node:child_process"; import { writeFileSync } from "node:fs";',
    body: `const { pid } = spawn(process.execPath, ["--eval", "setInterval(() => {}, 1000)"]);
      writeFileSync(new URL("pids", import.meta.url), String([pid, process.pid])); for (;;)`,
    files: { "50% #methods/m/pids": "" },
  });
  const [stop, pids] = [new AbortController(), () => readFileSync(join(folder, "pids"), "utf8")];
  const run = runOnToy({ Method, signal: stop.signal });
  await until(pids);
  stop.abort(new Error("Stopped."));
  await expect(run).rejects.toThrow("Stopped.");
  for (const pid of pids().split(",").map(Number)) await until(() => statusOf(pid)?.ended ?? !exists(pid));
});

test("a method resumes in a new process, with its own classes and its copy of the embedding table", async () => {
  const { Method, folder } = await isolate({
    head: "class Rng { at = 0; next() { return ++this.at; } }", // The harness has a class of this name too.
    members: "helper; table;",
    body: `if (stepNum === 2) [this.helper, this.table] = [new Rng(), await this.objective.embeddings()];
      this.log("sum", (this.helper?.next() ?? 0) + (this.table?.data[7] ?? 0))`,
  });
  const task = toyTask({ embeddings: matrix(10, 10_000, Float32Array.from(Array(100_000).keys())) });
  const run = (options = {}) => runOnToy({ Method, task, maxSteps: 8, ...options });
  const { outcome, notices } = await runWithStops(join(folder, "checkpoint"), [4, 6], run);
  expect(notices).toEqual(["resuming after 4 steps", "resuming after 6 steps"]);
  expect(untimed(outcome)).toEqual(untimed(await run()));
  expect(outcome.trace[7].metrics.get("sum")).toBe(6 + 7);
  expect(readFileSync(join(folder, "checkpoint")).length).toBeLessThan(10_000);
});

test("state that cannot be saved is reported from the method's process, and the run goes on", async () => {
  const { Method, folder } = await isolate({ members: "schedule = () => 1;" });
  const run = (options = {}) => runOnToy({ Method, maxSteps: 3, ...options });
  expect(await runWithStops(join(folder, "checkpoint"), [], run)).toMatchObject({
    outcome: { steps: 3 },
    notices: [expect.stringContaining("this.schedule holds a value of type Function")],
  });
});
