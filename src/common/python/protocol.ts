/**
 * What goes over the pipe to Python, for the bridges and for the torch engine. A message is a line of JSON. If it lists
 * `frames`, so many bytes follow it for each, and `{ $frame, type }` stands where each array of numbers belongs.
 */
import { z } from "zod";
import { isRecord } from "../formats/schema.ts";

export const GREETING = { protocol: 1 };

export const answerSchema = z.object({
  id: z.int(),
  result: z.unknown().optional(),
  error: z.object({ message: z.string(), is_input_error: z.boolean() }).optional(),
});

const ARRAYS = { float32: Float32Array, int32: Int32Array };
const NEWLINE = 10;

const sizesSchema = z.array(z.int().nonnegative()).default([]);
const placeSchema = z.object({ $frame: z.int().nonnegative(), type: z.enum(["float32", "int32"]) });

/** The pieces to write. Frames are views of the message's own arrays. */
export function encodeMessage(message: object): (string | Uint8Array)[] {
  const frames: Uint8Array[] = [];
  const line = JSON.stringify(message, (_, value) => {
    if (!(value instanceof Float32Array || value instanceof Int32Array)) return value;
    const $frame = frames.push(new Uint8Array(value.buffer, value.byteOffset, value.byteLength)) - 1;
    return { $frame, type: value instanceof Float32Array ? "float32" : "int32" };
  });
  if (frames.length === 0) return [`${line}\n`];
  return [`${line.slice(0, -1)},"frames":[${frames.map(({ length }) => length)}]}\n`, ...frames];
}

function withFrames(value: unknown, frames: readonly Uint8Array<ArrayBuffer>[]): unknown {
  if (Array.isArray(value)) return value.map((item) => withFrames(item, frames));
  if (!isRecord(value)) return value;
  if (!("$frame" in value))
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withFrames(item, frames)]));
  const { $frame, type } = placeSchema.parse(value);
  return new ARRAYS[type](frames[$frame].buffer);
}

/** Puts messages together from the chunks of a stream. The bytes of a frame are copied once. */
export class MessageReader {
  /** The last whole line, for an error. */
  line = "";
  private pieces: Buffer[] = [];
  private pending: { message: unknown; frames: Uint8Array<ArrayBuffer>[]; index: number; filled: number } | undefined;

  /** The messages that this chunk completes. It keeps nothing of the chunk. Throws at whatever is not of the protocol. */
  *read(chunk: Buffer): Generator<unknown> {
    let rest = chunk;
    while (rest.length > 0) {
      rest = this.pending ? rest : this.readLine(rest);
      const { pending } = this;
      if (!pending) return;
      for (; pending.index < pending.frames.length; pending.index++, pending.filled = 0) {
        const frame = pending.frames[pending.index];
        const copied = rest.copy(frame, pending.filled);
        pending.filled += copied;
        rest = rest.subarray(copied);
        if (pending.filled < frame.length) return;
      }
      this.pending = undefined;
      yield pending.frames.length > 0 ? withFrames(pending.message, pending.frames) : pending.message;
    }
  }

  private readLine(chunk: Buffer): Buffer {
    const end = chunk.indexOf(NEWLINE);
    this.pieces.push(end < 0 ? Buffer.from(chunk) : chunk.subarray(0, end));
    if (end < 0) return Buffer.alloc(0);
    this.line = Buffer.concat(this.pieces.splice(0)).toString();
    const { frames: sizes, ...message } = JSON.parse(this.line);
    const frames = sizesSchema.parse(sizes).map((size) => new Uint8Array(size));
    this.pending = { message, frames, index: 0, filled: 0 };
    return chunk.subarray(end + 1);
  }
}
