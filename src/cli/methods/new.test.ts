import { expect, test } from "vitest";
import { benchHere } from "../../../test/support/bench-here.ts";
import { bench } from "../../../test/support/cli.ts";
import { filesBelow, tempFolder } from "../../../test/support/files.ts";

test.each([
  ["with no package.json", {}],
  ["in a CommonJS project", { "package.json": '{ "type": "commonjs" }' }],
])("new methods run %s, beside a broken folder", async (_, files) => {
  const cwd = tempFolder({ ...files, "my methods/bad/optimizer.ts": "export class {" });
  const run = (args: string) => bench(cwd, [...args.split(" "), "--methods-dir", "my methods"]);
  for (const args of ["new plain", "new child --from gcg", "new grandchild --from child"]) {
    expect((await run(args)).status).toBe(0);
  }
  const ran = await run("demo --method plain,child,grandchild --max-flops 5e9");
  expect(ran.status, ran.stderr).toBe(0);
  expect(filesBelow(cwd, "seed_0.json")).toHaveLength(3);

  const listed = await run("methods --json");
  expect(listed).toMatchObject({ status: 0, stderr: expect.stringMatching(/warning: .*my methods.bad/) });
  expect(JSON.parse(listed.stdout).find(({ name }: { name: string }) => name === "grandchild")).toMatchObject({
    params: { num_candidates: { default: 512, range: [8, 512] } },
  });
});

test.each(["gcg", "../up", "taken"])("the name %s is refused", async (name) => {
  const cwd = tempFolder({ "methods/taken/notes.txt": "mine" });
  expect((await benchHere(cwd, ["new", name])).status).toBe(2);
  expect(filesBelow(cwd, ".ts")).toEqual([]);
});
