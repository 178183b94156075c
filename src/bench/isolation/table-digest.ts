import { createHash } from "node:crypto";
import { bytesOf } from "../../optimize/method-instance.ts";
import type { TableDigest } from "./protocol.ts";

/** One update takes under 2 GB. */
const PART = 2 ** 28;

export function digestOf(data: Float32Array): TableDigest {
  const hash = createHash("sha256");
  for (let at = 0; at < data.length; at += PART) hash.update(bytesOf(data.subarray(at, at + PART)));
  return { length: data.length, hash: hash.digest("hex") };
}
