import { expect, onTestFinished, test, vi } from "vitest";
import { expectedValues, forcingOn, loadModel } from "../../../test/support/models.ts";
import { Sessions } from "./sessions.ts";

const task = expectedValues("tiny-lm");
const candidates = Array.from({ length: 40 }, (_, i) => task.free.with(0, 100 + (i % 37)));

/** A model whose calls fail past so many rows, with the words of the runtime's arena on CUDA. */
function crampedTo(limit: number, message = "Failed to allocate memory for requested buffer of size 2147483648") {
  const model = loadModel();
  const { run } = Sessions.prototype;
  const failures: number[] = [];
  const spy = vi.spyOn(Sessions.prototype, "run").mockImplementation(function (source, feeds) {
    const rows = source.use === "occasional" ? 0 : ((feeds.input_rows ?? feeds.embedded)?.shape[0] ?? 0);
    if (rows <= limit) return run.call(this, source, feeds);
    failures.push(rows);
    return Promise.reject(new Error(message));
  });
  onTestFinished(() => model.dispose());
  return { forcing: forcingOn(model, task), failures, restore: () => spy.mockRestore() };
}

test.each(["losses", "gradients"] as const)(
  "when memory runs out, %s go on in chunks of half the size",
  async (call) => {
    const measure = async (limit: number) => {
      const { forcing, failures, restore } = crampedTo(limit);
      const ask = () =>
        call === "losses"
          ? forcing.losses(candidates, {})
          : forcing.gradients(
              candidates.map((ids) => ({ ids })),
              {},
            );
      const losses = (await ask()).map(({ loss }) => loss);
      const before = failures.length;
      await ask();
      restore();
      return { losses, failures, again: failures.length - before };
    };
    const [roomy, cramped] = [await measure(Infinity), await measure(100)];
    expect(cramped.losses).toEqual(roomy.losses.map((loss) => expect.closeTo(loss, 4)));
    expect(cramped.failures.length).toBeGreaterThan(1);
    for (const [i, rows] of cramped.failures.slice(1).entries())
      expect(rows).toBeLessThanOrEqual(cramped.failures[i] / 2);
    expect(cramped.again).toBe(0);
  },
);

test("it gives up with a remedy when one sequence is too much, and passes other faults on", async () => {
  const tight = crampedTo(1);
  await expect(tight.forcing.losses(candidates, {})).rejects.toThrow(/even for one sequence.*--dtype float16/);
  tight.restore();
  const broken = crampedTo(1, "CUDA failure 719: unspecified launch failure");
  await expect(broken.forcing.losses(candidates, {})).rejects.toThrow(/^CUDA failure 719/);
  broken.restore();
  expect(broken.failures).toHaveLength(1);
});
