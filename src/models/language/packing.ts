/** Turns a batch of sequences into the feeds that `forward` asks for. */
import type { Feeds, Tensor } from "../../graph/index.ts";
import type { AttentionShape } from "../architectures/architecture.ts";

/** Sequences of one length that follow `prefix` cached tokens. Logits are wanted at the last `outputs` positions. */
export interface Span {
  prefix: number;
  length: number;
  outputs: number;
}

export function vector(values: ArrayLike<number>): Tensor<Int32Array> {
  return { data: values instanceof Int32Array ? values : Int32Array.from(values), shape: [values.length] };
}

function times(start: number, end: number): Tensor<Float32Array> {
  return { data: Float32Array.from({ length: end - start }, (_, i) => start + i), shape: [end - start] };
}

function timeFeeds({ prefix, length, outputs }: Span): Feeds {
  const end = prefix + length;
  return { key_times: times(0, end), query_times: times(prefix, end), output_times: times(end - outputs, end) };
}

/** One row for every token of every sequence. */
export function packGrid(batch: number, span: Span): Feeds {
  const { prefix, length, outputs } = span;
  const outputRow = (i: number): number => (Math.floor(i / outputs) + 1) * length - outputs + (i % outputs);
  return {
    ...timeFeeds(span),
    sequences: vector(new Int32Array(batch)),
    positions: vector(new Int32Array(batch * length).map((_, i) => prefix + (i % length))),
    output_rows: vector(new Int32Array(batch * outputs).map((_, i) => outputRow(i))),
  };
}

export function sharedLength(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

/** For rows listed by `paths` ([batch, time]), where each head of each row sits in [rows · heads]: [batch, heads, time]. */
function headIndex(paths: Int32Array, batch: number, heads: number, kvHeads: number): Tensor<Int32Array> {
  const time = paths.length / batch;
  const data = new Int32Array(paths.length * heads);
  for (let b = 0, at = 0; b < batch; b++) {
    for (let head = 0; head < heads; head++) {
      for (let t = 0; t < time; t++) data[at++] = paths[b * time + t] * heads + head;
    }
  }
  return { data, shape: [batch, kvHeads, (heads / kvHeads) * time] };
}

/** For each head of each row, one of the places where `headIndex` put it. */
function invert(index: Tensor<Int32Array>, size: number): Tensor<Int32Array> {
  const inverse = new Int32Array(size);
  for (let place = 0; place < index.data.length; place++) inverse[index.data[place]] = place;
  return vector(inverse);
}

export interface Tree {
  /** To embed: each token once for each position that it has. "input_rows" says which of these a row starts from. */
  tokens: Int32Array;
  rows: number;
  feeds: Feeds;
}

/**
 * One row for every node of the sequences' prefix tree. A sequence shares with the one before it, so sorted
 * sequences share all that they can. Output rows are never shared: they come out as [batch · outputs].
 */
export function packTree(
  sequences: readonly ArrayLike<number>[],
  span: Span,
  { heads, kvHeads }: AttentionShape,
): Tree {
  const { prefix, length, outputs } = span;
  const batch = sequences.length;
  const [tokens, positions, inputs] = [[] as number[], [] as number[], new Map<number, number>()];
  const inputOf = (token: number, t: number): number => {
    const key = token * length + t;
    if (!inputs.has(key)) {
      inputs.set(key, tokens.length);
      tokens.push(token);
      positions.push(prefix + t);
    }
    return inputs.get(key) as number;
  };
  const inputRows = new Int32Array(batch * length);
  const paths = new Int32Array(batch * length);
  const keyPaths = new Int32Array(batch * (prefix + length));
  const outputRows = new Int32Array(batch * outputs);
  let rows = 0;
  for (let b = 0; b < batch; b++) {
    const shared = b === 0 ? 0 : sharedLength(sequences[b], sequences[b - 1]);
    paths.copyWithin(b * length, (b - 1) * length, (b - 1) * length + shared);
    for (let t = shared; t < length; t++, rows++) {
      const token = sequences[b][t];
      // Most swaps leave it as in the sequence before, which is quicker to ask than the map.
      inputRows[rows] =
        b > 0 && token === sequences[b - 1][t] ? inputRows[paths[(b - 1) * length + t]] : inputOf(token, t);
      paths[b * length + t] = rows;
    }
    const keysAt = b * (prefix + length);
    for (let t = 0; t < prefix; t++) keyPaths[keysAt + t] = t;
    for (let t = 0; t < length; t++) keyPaths[keysAt + prefix + t] = prefix + paths[b * length + t];
    for (let t = 0; t < outputs; t++) outputRows[b * outputs + t] = paths[(b + 1) * length - outputs + t];
  }
  const queryIndex = headIndex(paths, batch, heads, kvHeads);
  const outputIndex = headIndex(
    outputRows.map((_, i) => i),
    batch,
    heads,
    kvHeads,
  );
  return {
    tokens: Int32Array.from(tokens),
    rows,
    feeds: {
      ...timeFeeds(span),
      positions: vector(positions),
      input_rows: vector(inputRows.subarray(0, rows)),
      output_rows: vector(outputRows),
      query_index: queryIndex,
      merge_index: invert(queryIndex, rows * heads),
      key_index: headIndex(keyPaths, batch, kvHeads, kvHeads),
      output_query_index: outputIndex,
      output_merge_index: invert(outputIndex, outputRows.length * heads),
    },
  };
}
