import { setImmediate as tick } from "node:timers/promises";
import { expect, test } from "vitest";
import { RunQueue } from "./queue.ts";

/** The models of each worker's runs, in order, and the most runs that it had at once. All runs are equally long. */
async function dealt(models: string, workers: number, runsEach = 1) {
  const queue = new RunQueue<string>(workers, runsEach);
  const seen = Array.from({ length: workers }, () => ({ models: "", now: 0, most: 0 }));
  const make = (model: string) =>
    queue.run(model, async (worker) => {
      const own = seen[worker];
      own.models += model;
      own.most = Math.max(own.most, ++own.now);
      await tick();
      own.now--;
      return model;
    });
  expect((await Promise.all([...models].map(make))).join("")).toBe(models);
  return seen.map(({ models, most }) => [models, most]);
}

test("in two rounds of a duel, each model but the first is loaded by one worker, once", async () => {
  expect(await dealt("aabbccddee".repeat(2), 2)).toEqual([
    ["aabbbbdddd", 1],
    ["aacccceeee", 1],
  ]);
});

test("no worker is idle while a run waits, even if it must load what another has", async () => {
  expect(await dealt("aabbbb", 2)).toEqual([
    ["abb", 1],
    ["abb", 1],
  ]);
});

test("workers that make several runs at once fill up evenly, and no further", async () => {
  expect(await dealt("a".repeat(12), 2, 3)).toEqual([
    ["aaaaaa", 3],
    ["aaaaaa", 3],
  ]);
});

test("a run that fails gives up its place", async () => {
  const queue = new RunQueue<string>(1, 1);
  const [failed, next] = [
    queue.run("a", () => Promise.reject(new Error("broken"))),
    queue.run("a", async () => "made"),
  ];
  await expect(failed).rejects.toThrow("broken");
  expect(await next).toBe("made");
});
