import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";
import { bundledChildren } from "./test/support/bundle-command.ts";
import { needingOwnProcess } from "./test/support/own-process.ts";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const OWN_PROCESS = needingOwnProcess(["src", "methods", "environments", "test"]);

/** Where a machine names certificates of its own, reading them doubles the time that Node takes to start. */
const NO_TLS = { NODE_EXTRA_CA_CERTS: "" };

/** Each command starts esbuild for a moment, in which Go's collector would take a fifth of its time. */
const BRIEF_ESBUILD = { GOGC: "400" };

const UNIT = {
  // Tests often wait for a child or a timer, so one more worker keeps the cores busy.
  maxWorkers: availableParallelism() + 1,
  env: NO_TLS,
};

/** These interop tests start the command many times, so they start it from the bundle, as `npm test` does. Node downloads nothing in them. */
const MANY_COMMANDS = [
  "test/interop/{batch-runs,cheating,crashes,optimizer-research,page,research-*,slurm,suite-board,torch-commands}.test.ts",
  "test/interop/{agents,bridges,containers,rewardkit}.test.ts",
];

const INTEROP = {
  testTimeout: 1_800_000,
  hookTimeout: 900_000,
  env: {
    // Without bytecode, each start of Python compiles its packages again.
    PYTHONDONTWRITEBYTECODE: "",
    PYTHONPYCACHEPREFIX: here(".cache/bytecode"),
    OMP_WAIT_POLICY: "PASSIVE", // Another test file shares the cores.
  },
};

/** These take minutes, and Vitest would leave some until last, with one core idle. */
const SLOW = /interop\/(reference-results|crashes|manual|gpu-check|install|slurm|research-(loop|team|kills))\.test/;

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isSlow = ({ moduleId }: TestSpecification): number => Number(SLOW.test(moduleId));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

export default defineConfig({
  resolve: {
    // Vitest loads modules itself, so the import hooks that serve method folders elsewhere on disk do not apply.
    alias: [
      { find: /^tokenbench$/, replacement: here("src/index.ts") },
      { find: /^tokenbench\/(envs|rewards)$/, replacement: here("src/$1/index.ts") },
      { find: /^tokenbench\/methods\/(.+)$/, replacement: here("methods/$1/optimizer.ts") },
    ],
  },
  test: {
    env: { HF_HUB_OFFLINE: "1", ...BRIEF_ESBUILD }, // A test that wants a hub starts its own.
    pool: "forks", // ONNX Runtime can crash in worker threads.
    globalSetup: "test/support/bundle-command.ts",
    setupFiles: "test/support/each-file.ts",
    sequence: { sequencer: SlowFirst },
    testTimeout: 300_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        plugins: [bundledChildren],
        test: {
          ...UNIT,
          name: "unit",
          include: ["{src,methods,environments}/**/*.test.ts", "test/*.test.ts"],
          exclude: OWN_PROCESS,
          isolate: false,
        },
      },
      { extends: true, plugins: [bundledChildren], test: { ...UNIT, name: "unit-apart", include: OWN_PROCESS } },
      {
        extends: true,
        test: {
          ...INTEROP,
          name: "interop",
          include: ["test/interop/*.test.ts"],
          exclude: MANY_COMMANDS,
          env: { ...INTEROP.env, BUNDLED_BENCH: "" },
        },
      },
      {
        extends: true,
        test: { ...INTEROP, name: "interop-bundled", include: MANY_COMMANDS, env: { ...INTEROP.env, ...NO_TLS } },
      },
    ],
  },
});
