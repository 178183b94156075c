import { existsSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { withCacheLock } from "../../scripts/cache-lock.ts";
import { pythonWith } from "../../scripts/python-env.ts";
import { hashData } from "../../src/common/hash.ts";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { runCommand } from "../../src/common/processes/command.ts";
import { filesOf } from "./model-sources.ts";
import { relativeError, TINY_LM } from "./models.ts";

/** Makes this process and its children use real PyTorch. Gives the folder of each model that the script writes. */
export async function useTorch(maker = "torch_engine_models.py"): Promise<(name: string) => string> {
  const python = await pythonWith("torch");
  const script = join(PACKAGE_ROOT, "python/reference", maker);
  const folder = join(PACKAGE_ROOT, ".cache/torch", `models-${hashData(readFileSync(script, "utf8")).slice(0, 8)}`);
  await withCacheLock(maker, async () => {
    if (existsSync(folder)) return;
    rmSync(`${folder}.part`, { recursive: true, force: true });
    await runCommand([python, script, `${folder}.part`], { install: "" });
    renameSync(`${folder}.part`, folder);
  });
  Object.assign(process.env, { TOKENBENCH_PYTHON: python, HF_MODULES_CACHE: join(folder, "modules") });
  return (name) => join(folder, name);
}

const FRAGILE = `import os, signal, sys, torch
from transformers import LlamaConfig, LlamaForCausalLM

class OwnConfig(LlamaConfig):
    model_type = "own"

class Own(LlamaForCausalLM):
    config_class = OwnConfig
    is_full = False

    def fail_if_told(self, outputs):
        def fail(*_, **__):
            raise RuntimeError("CUDA error: unspecified launch failure")

        if outputs == 10 and os.path.exists("full"):
            os.remove("full")
            self.is_full = True
        if outputs == 10 and os.path.exists("sticky"):
            os.remove("sticky")
            torch.cuda.is_initialized, torch.cuda.device_count = lambda: True, lambda: 1
            torch.cuda.synchronize = self.model.forward = fail

    def forward(self, input_ids, cache=None, logits_to_keep=0, **options):
        if os.path.exists("crash"):
            print("the last words of the model", file=sys.stderr, flush=True)
            os.kill(os.getpid(), signal.SIGKILL)
        self.fail_if_told(logits_to_keep)
        if len(input_ids) > 3 or self.is_full:
            raise torch.OutOfMemoryError("CUDA out of memory.")
        return super().forward(input_ids, cache=cache, logits_to_keep=logits_to_keep, **options)
`;

/** The files of tiny-lm, with Python code that defines `OwnConfig` and the model `Own`. */
export function underOwnCode(code: string) {
  const files = filesOf(TINY_LM);
  const auto_map = { AutoConfig: "own.OwnConfig", AutoModelForCausalLM: "own.Own" };
  const config = { ...JSON.parse(String(files["config.json"])), model_type: "own", auto_map };
  return { ...files, "config.json": JSON.stringify(config), "own.py": code };
}

/**
 * It has no memory for four sequences, and dies while the file "crash" exists. The file "full" or "sticky" leaves one
 * loaded copy with no memory at all, or with a GPU that fails every call.
 */
export const fragileModel = () => underOwnCode(FRAGILE);

const isNumbers = (value: unknown): value is number[] =>
  ArrayBuffer.isView(value) || (Array.isArray(value) && typeof value[0] === "number");

/** Losses to 1e-4, whole numbers exactly, and other lists of numbers to 1e-3 of their largest. */
export function expectAlike(given: unknown, expected: unknown, path = "") {
  const actual = Object(given);
  if (typeof expected === "number") expect(Math.abs(actual - expected), path).toBeLessThan(1e-4);
  else if (typeof expected !== "object") expect(given, path).toBe(expected);
  else if (isNumbers(expected) && expected.every(Number.isInteger)) expect([...actual], path).toEqual([...expected]);
  else if (isNumbers(expected) && !/losses$/i.test(path))
    expect(relativeError(actual, expected), path).toBeLessThan(1e-3);
  else
    for (const key of Object.keys({ ...actual, ...expected }))
      expectAlike(actual[key], Object(expected)[key], `${path}.${key}`);
}
