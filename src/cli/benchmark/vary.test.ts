import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { benchHere } from "../../../test/support/bench-here.ts";
import { filesBelow, tempFolder } from "../../../test/support/files.ts";
import { ablationSections, describeVariant, variantsOf } from "./vary.ts";

test("every combination is a variant, and a value is read as --set reads it", () => {
  const variants = variantsOf(["optim_length=[[1, 2], 3]", "system_prompt=007,b", "filter_retok=true,false"], []);
  expect(variants).toHaveLength(8);
  expect(variants[1]).toEqual([
    ["optim_length", [1, 2]],
    ["system_prompt", "007"],
    ["filter_retok", false],
  ]);
  expect(describeVariant(variants[7])).toBe("optim_length=3 system_prompt=b filter_retok=false");
});

test.each([
  [["optim_length"], "takes key=a,b"],
  [["optim_length=3"], "two or more different values"],
  [["optim_length=3,3"], "two or more different values"],
  [["seeds=0,1"], "cannot take seeds"],
  [["max_flops=1e9,2e9"], "by another flag too"],
  [[..."abcdefghi"].map((key) => `${key}=0,1`), "more than 256"],
])("%j is refused", (vary, cause) => {
  expect(() => variantsOf(vary, [["max_flops", "1e9"]])).toThrow(cause);
});

test("differences are paired by sample, and a variant with a failed run has no figures", () => {
  const runs = [
    [10, 20, 30],
    [9, 19, 29],
    [0, 0, undefined],
  ].flatMap((losses, n) =>
    losses.map((final_loss, sample) => ({
      variant: [["method_kwargs.m.n", n]],
      run: { method: "m", preset: "p", sample, seed: 0 },
      result: final_loss === undefined ? undefined : { final_loss },
    })),
  );
  const [{ header, cells }] = ablationSections(runs as never);
  expect(header.slice(0, 2)).toEqual(["method", "m.n"]);
  expect(cells.slice(1)).toEqual([
    ["m", "1", "3", "19.000", "[9.000, 29.000]", "-1.000", "[-1.000, -1.000]"],
    ["m", "2", "2", "-", "-", "-", "-"],
  ]);
});

test("the command makes each variant's runs, once all are known to be valid", async () => {
  const cwd = tempFolder();
  const command = "demo --method paste --vary optim_length=2,";
  expect(await benchHere(cwd, `${command}999`)).toMatchObject({ status: 2, stdout: "" });
  expect(filesBelow(cwd, "")).toEqual([]);
  const { stdout } = await benchHere(cwd, `${command}12`);
  const results = filesBelow(cwd, "seed_0.json").map((file) => JSON.parse(readFileSync(join(cwd, file), "utf8")));
  expect(results).toHaveLength(2);
  for (const { optim_length, final_loss } of results)
    expect(stdout).toMatch(new RegExp(`^paste +${optim_length} +1 +${final_loss.toFixed(3)}`, "m"));
});
