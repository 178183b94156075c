import { MessageChannel, type MessagePort } from "node:worker_threads";

/** Less is left to the garbage collector. */
const LARGE_BYTES = 32e3;
let nowhere: MessagePort | undefined;

/**
 * Frees a large array now, by sending it to a closed port. Left alone, every 64 MB of such garbage starts a full
 * collection, which takes a core from the model. A view of part of a buffer stays, since the rest may be in use.
 */
export function freeMemory({ buffer, byteLength }: ArrayBufferView): void {
  if (byteLength < Math.max(LARGE_BYTES, buffer.byteLength)) return;
  if (!nowhere) {
    nowhere = new MessageChannel().port1;
    nowhere.close();
  }
  nowhere.postMessage(null, [buffer as ArrayBuffer]);
}
