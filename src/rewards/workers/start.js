// The start of a worker. Criteria are TypeScript, so it starts the loader.
import { Worker } from "node:worker_threads";
import { register } from "tsx/esm/api";

// A criterion in an endless loop would never see that its parent has gone, so a thread looks.
const watch = `setInterval(() => process.ppid === ${process.ppid} || process.kill(-process.pid, "SIGKILL"), 500)`;
new Worker(watch, { eval: true }).unref();

register({ tsconfig: false });
await import("./worker.ts");
