import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { tempFolder } from "../../../test/support/files.ts";
import { climberSource } from "../../../test/support/research.ts";
import { untimed } from "../../../test/support/resume.ts";
import { runOnToy } from "../../../test/support/toy-task.ts";
import { Registry } from "../../optimize/registry.ts";
import { openExperiment } from "../experiments/experiment.ts";
import { presetSchema } from "../presets/preset-schema.ts";
import { runOnce } from "../runs/run.ts";
import { bundleForSandbox } from "./bundle.ts";
import { describeFault, IsolatedMethod } from "./isolated-method.ts";

const experiment = await openExperiment(presetSchema.parse({ optim_length: 4, max_flops: 2e9 }));
afterAll(() => experiment.dispose());

async function isolate(name: string, file: string, roots: string[] = [], kwargs = {}) {
  const bundle = await bundleForSandbox(file, roots);
  return new IsolatedMethod({ name, bundle, kwargs }, { sandbox: { name: "node-permissions", megabytes: 512 } });
}

/** Runs a step with this code on the toy task. */
async function attempt(body: string, head = "", files = {}, maxSeconds?: number) {
  const root = tempFolder({
    "methods/m/optimizer.ts": climberSource("m", 1, body, head),
    "secret.json": "1",
    ...files,
  });
  const Method = await isolate("m", join(root, "methods/m/optimizer.ts"), [join(root, "methods")]);
  return runOnToy({ Method, maxSteps: 3, maxSeconds });
}

test.each(["acg", "adc_lsgm", "beast", "pez", "probe_sampling", "tao"])(
  "%s gives the same tokens and losses in a sandbox",
  async (name) => {
    const { Method, file } = await new Registry().get(name);
    const kwargs = "num_candidates" in Method.params.shape ? { num_candidates: 8 } : {};
    const isolated = await isolate(name, file, [], kwargs);
    const run = async (configured: Parameters<typeof runOnce>[1]["configured"]) =>
      untimed(await runOnce(experiment, { configured, sample: 0, seed: 0 }));
    expect(await run({ Method: isolated, params: {} })).toEqual(
      await run({ Method, params: Method.params.parse(kwargs) }),
    );
  },
);

test("each of the objective's further calls answers in isolation as it does outside", async () => {
  const body = `const { objective: o, ids } = this;
    const [{ codes: reply }] = await o.replies(ids, { temperatures: [1], seed: this.rng.int(99) });
    const [point] = await o.gradients([{ ids }], { reply, predictFree: true, attentionWeight: 1 });
    const found = [
      o.features.length,
      point.loss + point.freeLogProbs.data[0],
      (await o.evaluate([ids], { tokenWeights: [1, 0] }))[0].tokenLosses[1],
      (await o.partialLosses([ids.slice(1)]))[0],
      (await o.attention(ids)).fromTarget.data[0],
    ];
    found.forEach((value, i) => this.log(String(i), value));
    return { ids, loss: 0, done: true }`;
  const root = tempFolder({ "methods/m/optimizer.ts": climberSource("m", 1, body) });
  const { Method, file } = await new Registry([root]).get("m");
  const [outside, inside] = [Method, await isolate("m", file, [root])].map(
    (Method) => () => runOnce(experiment, { configured: { Method, params: {} }, sample: 0, seed: 0 }),
  );
  const expected = untimed(await outside());
  expect(expected.trace[0].metrics.size).toBe(5);
  expect(untimed(await inside())).toEqual(expected);
});

test.each([
  ['import { readFileSync } from "node:fs"; readFileSync', 'imports "node:fs"'],
  ['import secret from "../../secret.json"; secret', "outside the methods folders"],
  ['import secret from "tokenbench/methods/../src"; secret', /outside the methods folders|Could not resolve/],
  ['const name = "secret"; import("../../" + name + ".json")', "outside the methods folders"],
  ['import big from "./big.json"; big', "over the limit of 256 kB"],
])("%s is refused before it runs", async (head, message) => {
  await expect(attempt("", head, { "methods/m/big.json": `"${"x".repeat(300_000)}"` })).rejects.toThrow(message);
});

test("the limit on source is in bytes, over all files, and settings share it", async () => {
  const text = JSON.stringify("語".repeat(30_000)); // 90 kB
  const files = { "methods/m/a.json": text, "methods/m/b.json": text, "methods/m/c.json": text };
  const imports = (...names: string[]) => names.map((name) => `import "./${name}.json";`).join("");
  await expect(attempt("", imports("a", "b", "c"), files)).rejects.toThrow("over the limit of 256 kB");

  const root = tempFolder({ ...files, "methods/m/optimizer.ts": climberSource("m", 1, "", imports("a", "b")) });
  const withKwargs = (kwargs: object) => isolate("m", join(root, "methods/m/optimizer.ts"), [root], kwargs);
  expect(await withKwargs({ data: "x".repeat(60_000) })).toBeInstanceOf(IsolatedMethod);
  await expect(withKwargs({ data: "x".repeat(90_000) })).rejects.toThrow("source and settings together");
});

test("an import by a pattern is refused, since it would take in files' names", async () => {
  const head = 'const name = String(1); import("./data/" + name + ".json")';
  await expect(attempt("", head, { "methods/m/data/1.json": "1" })).rejects.toThrow("Name each file in full");
});

test.each([
  ["WebAssembly.Module", /WebAssembly is not defined/],
  ['process.getBuiltinModule("fs")', /process is not defined \(.*m.optimizer\.ts:\d+\)/],
  ["globalThis.fetch.name", /undefined/],
  ['await import(["node", "net"].join(":"))', /dynamic import|not supported/i],
  ['this.log.constructor("return process")()', /Code generation from strings disallowed/],
  ["await new Promise(() => {})", /never settle/],
  ["for (const all = []; ; ) all.push(new Uint8Array(1e8))", /memory/],
])("%s fails its run", async (body, message) => {
  await expect(attempt(body)).rejects.toSatisfy((error) => message.test(describeFault(error)));
});

test("a method that loops for ever is ended by the limit on time, and one that prints does no harm", async () => {
  expect(await attempt("for (;;);", "", {}, 0.5)).toMatchObject({ stopReason: "max_time" });
  expect(await attempt('console.log("x".repeat(1e6))')).toMatchObject({ steps: 3 });
});
