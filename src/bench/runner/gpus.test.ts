import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { methodSource, tempFolder } from "../../../test/support/files.ts";
import { Registry } from "../../optimize/registry.ts";
import { openExperiment } from "../experiments/experiment.ts";
import { loadPreset } from "../presets/preset.ts";
import { codeOf, configureMethod } from "../runs/configured-methods.ts";
import { ChildWorker } from "./child-worker.ts";
import { planGpus } from "./gpus.ts";

/** A PATH with an nvidia-smi that prints `listing`. */
function withNvidiaSmi(listing: string, status = 0) {
  const PATH = tempFolder({ "nvidia-smi": `#!/bin/sh\n[ "$1" = -L ] && echo '${listing}'\nexit ${status}\n` });
  chmodSync(join(PATH, "nvidia-smi"), 0o755);
  return { PATH };
}

const LISTING = `GPU 0: NVIDIA A100-SXM4-40GB (UUID: GPU-5d5b)
  MIG 3g.20gb     Device  0: (UUID: MIG-c6d4)
  MIG 3g.20gb     Device  1: (UUID: MIG-cba6)
GPU 1: NVIDIA A100-SXM4-40GB (UUID: GPU-11aa)`;

test.each([
  ["5,2,7", 2, ["5", "2"]],
  [" 1, 0,", 2, ["1", "0"]],
  ["GPU-8932f937,MIG-GPU-8932f937/1/0", 2, ["GPU-8932f937", "MIG-GPU-8932f937/1/0"]],
])("within CUDA_VISIBLE_DEVICES=%j, %d jobs get %j, under Slurm too", (CUDA_VISIBLE_DEVICES, jobs, ofJob) => {
  expect(planGpus("cuda", jobs, { CUDA_VISIBLE_DEVICES })).toEqual({ ofJob });
  expect(planGpus("tensorrt", jobs, { CUDA_VISIBLE_DEVICES, SLURM_JOB_ID: "7" })).toEqual({ ofJob });
});

test("more jobs than GPUs take them in turn, with a warning, and none is taken past an entry that is no device", () => {
  expect(planGpus("cuda", 5, { CUDA_VISIBLE_DEVICES: "0,2,-1,1" })).toEqual({
    ofJob: ["0", "2", "0", "2", "0"],
    warning: expect.stringMatching(/Up to 3 jobs share a GPU.*--jobs 2/),
  });
});

test("without the variable, the GPUs are those that nvidia-smi lists", () => {
  expect(planGpus("cuda", 3, withNvidiaSmi(LISTING))).toEqual({ ofJob: ["MIG-c6d4", "MIG-cba6", "GPU-11aa"] });
});

test("children keep the command's variables where no GPU can be chosen", () => {
  const shared = (cause: string) => ({ ofJob: [], warning: expect.stringContaining(cause) });
  const installed = withNvidiaSmi(LISTING);
  expect(planGpus("cuda", 2, { ...installed, SLURM_JOB_ID: "7" })).toEqual(shared("Slurm has not set"));
  expect(planGpus("cuda", 2, { ...installed, CUDA_VISIBLE_DEVICES: "" })).toEqual(shared("names none"));
  expect(planGpus("cuda", 2, withNvidiaSmi("No driver.", 9))).toEqual(shared("nvidia-smi lists none"));
  expect(planGpus("cuda", 2, { PATH: tempFolder() })).toEqual(shared("nvidia-smi lists none"));
  expect(planGpus("webgpu", 2, installed)).toEqual(shared("only cuda and tensorrt"));
  expect([planGpus("cpu", 2, installed), planGpus("cuda", 1, installed)]).toEqual([{ ofJob: [] }, { ofJob: [] }]);
});

test("a child process sees the GPU that it was given", async () => {
  const folder = tempFolder({
    "m/optimizer.ts": methodSource("m", "throw new Error(process.env.CUDA_VISIBLE_DEVICES);"),
  });
  const experiment = await openExperiment(loadPreset("demo", []).preset);
  const configured = configureMethod(await new Registry([folder]).get("m"), {});
  const names = { method: "m", preset: "demo", model: "tiny-lm", sample: 0, seed: 0, fingerprint: "" };
  const job = {
    run: { ...names, configured: { name: "m", params: {}, sourceHash: "" } },
    code: await codeOf(configured),
  };
  const worker = new ChildWorker({ cores: 1, bytes: Infinity }, "GPU-11aa");
  onTestFinished(() => worker.close());
  const ending = await worker.run(experiment, job, { onProgress: () => {}, signal: new AbortController().signal });
  expect(ending).toMatchObject({ failure: { cause: "GPU-11aa" } });
});
