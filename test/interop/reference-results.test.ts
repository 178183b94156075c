import { expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../src/common/package-root.ts";
import { bench } from "../support/cli.ts";

test("the shipped results pass bench verify", async () => {
  const { status, stdout } = await bench(PACKAGE_ROOT, "verify --json");
  expect(status).toBe(0);
  expect(JSON.parse(stdout).verified).toBeGreaterThanOrEqual(580);
});
