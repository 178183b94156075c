import { expect, test } from "vitest";
import { benchHere } from "../../../test/support/bench-here.ts";
import { bench } from "../../../test/support/cli.ts";
import { tempFolder } from "../../../test/support/files.ts";
import { bookedFor } from "./booking.ts";
import { slurmSchema } from "./options.ts";

test.each([
  ["cuda", {}, {}, "1"],
  ["tensorrt", { options: ["--gres=tmp:10G"] }, {}, "1"],
  ["cuda", { gpus: "a100:2" }, {}, "a100:2"],
  ["cuda", { gpus: 0 }, {}, "0"],
  ["cuda", { options: ["--gpus-per-node=2"] }, {}, undefined],
  ["cuda", {}, { SBATCH_GPUS: "1" }, undefined],
  ["cpu", {}, {}, undefined],
])("%s with %j and %j books %s", (device, options, env, gpus) => {
  expect(bookedFor(device, slurmSchema.parse(options), env).gpus).toBe(gpus);
});

const SWEEP = "random_train --method gcg --sample 0";
const SHEET = "--input in.csv -o out.csv";

test("--device cuda books a GPU, and the plan states the number type", async () => {
  const { stdout, stderr } = await bench(tempFolder(), `${SWEEP} --device cuda --executor slurm --dry-run`);
  expect(stdout).toContain("#SBATCH --gres=gpu:1\n");
  expect(stderr).toContain("On cuda, the search runs in float16.");
});

test.each([
  `${SWEEP} --set slurm.options=[--gres=gpu:1]`,
  `tune ${SWEEP} --gpus 1`,
  `augment ato_direct ${SHEET} --gpus 1`,
  `assess ${SHEET} --metric embedding --gpus 1`,
])("a GPU that would stand idle is refused: %s", async (words) => {
  expect(
    await benchHere(tempFolder({ "in.csv": "original_sentence\nHello.\n" }), `${words} --executor slurm`),
  ).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("books a GPU"),
  });
});
