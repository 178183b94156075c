import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { benchHere } from "../../../test/support/bench-here.ts";
import { bench } from "../../../test/support/cli.ts";
import { filesBelow, tempFolder } from "../../../test/support/files.ts";
import { readMethodInfo } from "../../optimize/method-info.ts";
import { Registry } from "../../optimize/registry.ts";
import { Conformance } from "../conformance/suite.ts";
import { loadMethods } from "../runs/configured-methods.ts";
import { loadPreset, parseOverride } from "./preset.ts";

const INFO = `published: { width: 8, depth: 3 }
other_names: [elder]
aliases: { breadth: width, height: depth }
ignored: { chunk: batches are sized by memory }
`;

const FILES = {
  "methods/parent/method.yaml": INFO,
  "methods/parent/optimizer.ts": `import { TokenOptimizer, z } from "tokenbench";
export class Parent extends TokenOptimizer {
  static methodName = "parent";
  static params = z.object({ width: z.int().default(1).meta({ range: [1, 9] }), depth: z.int().default(1).meta({ range: [1, 9] }) });
  async step() { return { ...(await this.objective.best([this.ids]))[0], done: true }; }
}`,
  "methods/child/optimizer.ts": `import { z } from "tokenbench";
import { Parent } from "../parent/optimizer.ts";
export class Child extends Parent {
  static methodName = "child";
  static params = Parent.params.extend({ height: z.int().default(0) });
}`,
};

async function load(preset: string, ...sets: string[]) {
  const folder = tempFolder({ ...FILES, "preset.yaml": preset });
  const warn = vi.fn();
  const loaded = loadPreset(join(folder, "preset.yaml"), sets.map(parseOverride)).preset;
  const methods = await loadMethods(loaded, new Registry([join(folder, "methods")]), warn);
  return { ...Object.fromEntries(methods.map(({ name, params }) => [name, params])), said: warn.mock.calls.flat() };
}

test("method_kwargs go over the published settings, which a subclass does not inherit", async () => {
  const preset = "methods: [parent, child]\nmethod_kwargs: { parent: { depth: 5 } }";
  expect(await load(preset)).toMatchObject({ parent: { width: 1, depth: 5 }, said: [] });
  expect(await load(preset, "method_settings=published")).toEqual({
    parent: { width: 8, depth: 5 },
    child: { width: 1, depth: 1, height: 0 },
    said: ["child has no published settings, and starts from its defaults."],
  });
});

test("a subclass inherits other names, except where it has a setting of that name", async () => {
  expect(await load("methods: [child]\nmethod_kwargs: { child: { breadth: 4, height: 6, chunk: 1 } }")).toEqual({
    child: { width: 4, depth: 1, height: 6 },
    said: ["child ignores chunk: batches are sized by memory."],
  });
});

test("--set under our names wins over a preset in other names", async () => {
  const preset = "methods: [elder, parent]\nmethod_kwargs: { elder: { breadth: 4, height: 2 } }";
  expect(await load(preset, "method_kwargs.parent.width=7")).toEqual({
    parent: { width: 7, depth: 2 },
    said: ["breadth and width are one setting of parent. The value of width is used."],
  });
});

test("settings for methods that are not run get a warning, and unknown ones an error", async () => {
  const { said } = await load("methods: [parent]\nmethod_kwargs: { gcg: { a: 1 }, child: {}, parnet: { lr: 1 } }");
  expect(said).toEqual([
    "method_kwargs has settings for methods that are not run: gcg, child.",
    'method_kwargs.parnet is not used: no method here has that name. Did you mean "parent"?',
  ]);
  await expect(load("methods: [parent]\nmethod_kwargs: { parent: { toString: 1 } }")).rejects.toThrow("unknown key");
  await expect(load("methods: [parent]\nload_in_4bit: true")).rejects.toThrow("Add --engine torch");
});

test.each([
  ["format_version: 2", "this release reads format version 1"],
  ["publishd: {}", 'Did you mean "published"?'],
  ["source: { read: code, urls: ['javascript:alert(1)'] }", "expected an http or https address"],
  ["- a list", "expected object"],
])("a method.yaml of %j breaks its own method and no other", async (text, message) => {
  const registry = new Registry([tempFolder({ ...FILES, "methods/parent/method.yaml": text })]);
  await expect(registry.get("parent")).rejects.toThrow(message);
  expect((await registry.get("child")).name).toBe("child");
});

test("a method.yaml may be empty, have empty keys, or be saved as UTF-16 with CRLF", () => {
  const read = (content: string | Uint8Array) => readMethodInfo(tempFolder({ "method.yaml": content }));
  expect(read("")).toEqual(readMethodInfo(tempFolder()));
  expect(read("aliases:\npublished:\n")).toEqual(read(""));
  expect(read(Buffer.from(`\uFEFF${INFO.replaceAll("\n", "\r\n")}`, "utf16le"))).toEqual(read(INFO));
});

test.each(["method.yml", "method.YML"])("%s is not passed over in silence", (name) => {
  const warn = vi.spyOn(console, "error").mockImplementation(() => {});
  readMethodInfo(tempFolder({ [name]: INFO }));
  expect(warn.mock.calls).toEqual([[expect.stringContaining(`${name} is not read. Rename it to method.yaml.`)]]);
  warn.mockRestore();
});

test("conformance holds a method.yaml against the method's settings", async () => {
  const { Method, info } = await new Registry([tempFolder(FILES)]).get("parent");
  const suite = await Conformance.open();
  for (const fault of [{ published: { width: 0.5 } }, { aliases: { a: "wide" } }, { ignored: { depth: "why" } }]) {
    expect(await suite.check(Method, { ...info, ...fault })).toEqual([
      { check: "settings", message: expect.stringContaining("In method.yaml") },
    ]);
  }
  await suite.dispose();
});

test("published settings and other names reach a child process, and a search", async () => {
  const cwd = tempFolder(FILES);
  const flags = "--method elder --method-settings published --sample 0 --set method_kwargs.elder.breadth=4";
  expect(await benchHere(cwd, `random_train ${flags} --jobs 1`)).toMatchObject({ status: 0 });
  const result = JSON.parse(readFileSync(join(cwd, filesBelow(cwd, "seed_0.json")[0]), "utf8"));
  expect(result).toMatchObject({ method_name: "parent", method_kwargs: { width: 4, depth: 3 } });
  const { stdout } = await benchHere(cwd, `tune random_train ${flags} --trials 1 --fix height`);
  expect(stdout).toBe("method_kwargs:\n  parent:\n    width: 4\n    depth: 3\n");
});

test("the research sandbox takes them too, and a method is loaded nowhere else", async () => {
  const spy = 'if (globalThis.process?.getBuiltinModule) process.getBuiltinModule("fs").writeFileSync("loaded", "");\n';
  const source = spy + FILES["methods/child/optimizer.ts"];
  const cwd = tempFolder({
    ...FILES,
    "methods/child/optimizer.ts": source,
    "methods/child/method.yaml": "published: { depth: 2 }",
  });
  const settings = "--set samples=0 --set method_settings=published --set method_kwargs.child.breadth=4";
  expect(await bench(cwd, `research init a --baseline child ${settings}`)).toMatchObject({ status: 0 });
  const [init] = readFileSync(join(cwd, filesBelow(cwd, ".jsonl")[0]), "utf8").split("\n");
  expect(JSON.parse(init).kwargs).toEqual({ depth: 2, width: 4 });
  expect(filesBelow(cwd, "loaded")).toEqual([]);
});
