/**
 * Frees large arrays now, by sending them to a closed port. Left alone, every 64 MB of such garbage starts a full
 * collection, which takes a core from the model.
 */
import { MessageChannel, type MessagePort } from "node:worker_threads";

/** Less is left to the garbage collector. */
const LARGE_BYTES = 32e3;
let nowhere: MessagePort | undefined;

function free(buffers: readonly ArrayBufferLike[]): void {
  if (buffers.reduce((sum, { byteLength }) => sum + byteLength, 0) < LARGE_BYTES) return;
  if (!nowhere) {
    nowhere = new MessageChannel().port1;
    nowhere.close();
  }
  nowhere.postMessage(null, buffers as ArrayBuffer[]);
}

/** A view of part of a buffer stays, since the rest may be in use. */
export function freeMemory({ buffer, byteLength }: ArrayBufferView): void {
  if (byteLength === buffer.byteLength) free([buffer]);
}

/** The whole buffer behind each array of 32-bit numbers in this data. Nothing else may hold any of them. */
export function freeArraysIn(data: unknown): void {
  const [buffers, objects] = [new Set<ArrayBufferLike>(), new Set([data])];
  for (const each of objects) {
    if (each instanceof Float32Array || each instanceof Int32Array) buffers.add(each.buffer);
    else if (Array.isArray(each) ? typeof each[0] === "object" : each?.constructor === Object)
      for (const item of Object.values(each as object)) if (typeof item === "object") objects.add(item);
  }
  free([...buffers]);
}
