// The tests have a worker on every core. This keeps a worker, or a command that it starts, from wasting the others'.
import { syncBuiltinESMExports } from "node:module";
import os from "node:os";
import { setFlagsFromString } from "node:v8";

// Or ONNX Runtime would start a thread for every core in each of them.
os.availableParallelism = () => 1;
syncBuiltinESMExports();

// Most of their code runs too briefly to repay V8's optimizer, which would take a seventh of all the time.
setFlagsFromString("--interrupt-budget=1500000");
// In a worker, each use of an import is a call, which must be inlined.
if (!globalThis.__vitest_worker__) setFlagsFromString("--no-turbo-inlining");
