// `npm test` has a worker on every core. This makes a worker, or a command that it starts, see just its own, so that
// ONNX Runtime does not start a thread for every core in each of them.
import { syncBuiltinESMExports } from "node:module";
import os from "node:os";

os.availableParallelism = () => 1;
syncBuiltinESMExports();
