import { formatBytes } from "../common/format.ts";
import type { Checkpoint } from "../models/checkpoint.ts";
import { isEncoder } from "../models/encoders/bert.ts";
import { asEncoder, countEncoder, type EncoderFiles } from "../models/encoders/encoder-files.ts";
import { countParameters } from "../models/forward.ts";
import { locate } from "../models/locate.ts";
import { memoryFor } from "../models/memory.ts";
import { openModelFiles, openModelFolder } from "../models/model-folder.ts";
import { showDownload } from "./download-progress.ts";
import { StatusLine } from "./status-line.ts";

function openEither(folder: string, weights?: string): Checkpoint | EncoderFiles {
  const files = openModelFiles(folder, weights);
  return isEncoder(files.config) ? asEncoder(files) : openModelFolder(folder, weights);
}

export async function model(reference: string, flags: { json?: boolean }): Promise<void> {
  const line = new StatusLine();
  const { name, checkpoint } = await locate(reference, openEither, { onProgress: showDownload(line) }).finally(() =>
    line.clear(),
  );
  const architecture = "encoder" in checkpoint ? checkpoint.encoder : checkpoint.architecture;
  const { counted, total } =
    "encoder" in checkpoint ? countEncoder(checkpoint) : countParameters(checkpoint.architecture);
  const facts = {
    name,
    architecture: architecture.name,
    n_params: counted,
    total_params: total,
    layers: architecture.layers,
    width: architecture.width,
    vocab_size: architecture.vocabSize,
    context_length: architecture.contextLength,
    memory_bytes: memoryFor(total).least,
  };
  if (flags.json) return console.log(JSON.stringify(facts, null, 2));
  const { memory_bytes, ...rest } = facts;
  for (const [key, value] of Object.entries({ ...rest, memory: formatBytes(memory_bytes) })) {
    console.log(`${key.padEnd(15)} ${value.toLocaleString("en-US")}`);
  }
}
