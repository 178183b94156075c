import { expect, test } from "vitest";
import { cpuLimitFor, cpuSecondsOf, parseProcessTimes } from "./cpu-time.ts";

test("the times of ps are read in the forms of Linux and macOS, and summed over a tree", () => {
  const all = parseProcessTimes(
    "    1     0 2-01:00:00\n   30    20   0:01.50\n   20    10 00:01:00\n   10     1 00:00:02\n",
  );
  expect(all.map(({ seconds }) => seconds)).toEqual([176_400, 1.5, 60, 2]);
  expect([cpuSecondsOf(10, all), cpuSecondsOf(30, all), cpuSecondsOf(10, [])]).toEqual([63.5, 1.5, undefined]);
});

test("a slower processor gets more time, also for starting", () => {
  expect([2e9, 1e9, 1e8].map((perSecond) => cpuLimitFor(1e10, perSecond))).toEqual([8, 13, 130]);
});
