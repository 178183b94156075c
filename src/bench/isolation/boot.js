// The first code in a method's process. It is passed on the command line, so the process needs no file.
// A frame is a 32-bit length and then a value in V8's serialization format. The first holds the method's bundle.
import { readSync, writeSync } from "node:fs";
import { format, types } from "node:util";
import { Deserializer, Serializer, setFlagsFromString } from "node:v8";
import { runInNewContext, runInThisContext } from "node:vm";

const CHANNEL_FD = 4;
/** The most that one system call takes. */
const MAX_BYTES = 2 ** 30;
/** V8 would let 64 MB of dead arrays pile up in each of many processes. So they are collected after this much traffic. */
const COLLECT_BYTES = 1e6;
const [Bytes, own] = [Buffer, process];
let [isOpen, traffic] = [true, 0];

/** @type {((options: object) => void) | undefined} */
let gc;

function collect() {
  if (!gc) setFlagsFromString("--expose-gc"); // No sooner, since Node's cached code holds only for the usual flags.
  gc ??= runInNewContext("gc", { __proto__: null });
  gc?.({ type: "minor" });
  traffic = 0;
}

/**
 * @param {(fd: number, bytes: Buffer, at: number, length: number, position: null) => number} call
 * @param {number} fd
 * @param {Buffer} bytes
 */
function transfer(call, fd, bytes) {
  for (let at = 0, moved = 0; at < bytes.length && isOpen; at += moved) {
    try {
      moved = call(fd, bytes, at, Math.min(MAX_BYTES, bytes.length - at), null);
    } catch (error) {
      moved = 0;
      if (Object(error).code === "EINTR") continue;
    }
    isOpen = moved > 0;
    traffic += moved;
  }
  return bytes;
}

const read = (/** @type {number} */ length) => transfer(readSync, CHANNEL_FD, Bytes.allocUnsafe(length));

/** @type {import("./protocol.ts").Channel} */
const channel = {
  receive() {
    if (traffic > COLLECT_BYTES) collect();
    const length = read(4).readUInt32LE();
    const deserializer = new Deserializer(read(isOpen ? length : 0));
    if (!isOpen) return undefined;
    deserializer.readHeader();
    return deserializer.readValue();
  },
  send(message) {
    const serializer = new Serializer();
    serializer.writeRawBytes(Bytes.alloc(4));
    serializer.writeHeader();
    serializer.writeValue({ ...message, residentBytes: own.platform === "linux" ? 0 : own.memoryUsage.rss() });
    const frame = serializer.releaseBuffer();
    frame.writeUInt32LE(frame.length - 4);
    transfer(writeSync, CHANNEL_FD, frame);
  },
  onFault(report) {
    own.on("uncaughtException", report);
    own.once("beforeExit", () => report(new Error("The method waits for a promise that can never settle.")));
  },
};

/** Node's permission model leaves the network open, so every way to Node's modules goes: `process`, `fetch` and the rest. */
function removeGlobals() {
  const tools = ["setTimeout", "clearTimeout", "setImmediate", "queueMicrotask", "structuredClone", "performance"];
  const kept = new Set([
    ...runInNewContext("Object.getOwnPropertyNames(globalThis)"),
    ...tools,
    "TextEncoder",
    "TextDecoder",
  ]);
  kept.delete("WebAssembly"); // It would do several times the arithmetic of JavaScript in the same CPU time.
  for (const key of Object.getOwnPropertyNames(globalThis)) if (!kept.has(key)) Reflect.deleteProperty(globalThis, key);
  const print = (/** @type {unknown[]} */ ...values) => transfer(writeSync, 2, Bytes.from(`${format(...values)}\n`));
  Object.assign(globalThis, { console: { log: print, info: print, debug: print, warn: print, error: print } });
  Object.assign(globalThis, { isProxy: (/** @type {unknown} */ value) => types.isProxy(value) }); // For checkpoints.
}

// Slurm signals every process of a job. The command gets the signal too, and first asks for a checkpoint.
for (const name of ["SIGINT", "SIGTERM"]) own.on(name, () => {});

const { script, isSandboxed } = Object(channel.receive() ?? own.exit());
if (isSandboxed) {
  removeGlobals();
  runInThisContext(script).start(channel); // A script that is run like this has no `import()`.
} else {
  // The event loop stands still while a request waits, so output that was queued would be late or lost.
  for (const stream of [own.stdout, own.stderr]) Object(stream)._handle?.setBlocking(true);
  (await import(`data:text/javascript;base64,${Bytes.from(script).toString("base64")}`)).start(channel);
}
