/** The graphs that a language model runs. Each takes "embedded", the tokens' rows of the embedding table. */
import { ANY, concat, Graph, logSoftmax, matmul, pick, reshape, shapeOf, sum, type Value } from "../../graph/index.ts";
import type { Architecture } from "../architectures/architecture.ts";
import { Weights } from "../architectures/weights.ts";
import { embeddingTable, type Forward, type ForwardOptions, forward } from "./forward.ts";
import { attentionShare, type LabelValues, rivalLogits } from "./loss-graph.ts";

export function trace(
  architecture: Architecture,
  options: ForwardOptions,
  graph = new Graph(),
): Forward & { embedded: Value } {
  const embedded = graph.input("embedded", "float32", [ANY, architecture.width]);
  return { embedded, ...forward(architecture, new Weights(graph), embedded, options) };
}

export const labels = (graph: Graph): Value => graph.input("labels", "int32", [ANY, 1]);

export function labelValues(logits: Value): LabelValues {
  const columns = labels(logits.graph);
  const labelLogits = pick(logits, columns);
  const logProbabilities = pick(logSoftmax(logits), columns);
  return { labelLogits, logProbabilities, rivalLogits: rivalLogits(logits, columns, labelLogits) };
}

/** The keys and values of a fixed prefix. */
export function prefixGraph(architecture: Architecture): Record<string, Value> {
  return trace(architecture, { layout: "grid" }).cache;
}

/** Logits of whole sequences, with nothing cached or shared. */
export function plainGraph(architecture: Architecture): { logits: Value } {
  return { logits: trace(architecture, { layout: "grid", narrow: true }).logits };
}

/** What a graph gives only when asked. */
export type Extra = "rivalLogits" | "attention" | "logits";

/** The logit and the log-probability of each label, [batch · outputs, 1], and the extras of `TargetScores`. */
export function scoreGraph(architecture: Architecture, extras: readonly Extra[] = []): Record<string, Value> {
  const { logits, attention } = trace(architecture, { layout: "tree", cached: true, narrow: true });
  const values = labelValues(logits);
  const offered = { ...values, logits, attention: attentionShare(attention[attention.length - 1]) };
  const { labelLogits, logProbabilities } = values;
  return { labelLogits, logProbabilities, ...Object.fromEntries(extras.map((name) => [name, offered[name]])) };
}

/** The logits at the output rows, [batch · outputs, vocab], or if `normalized`, the log-probabilities. */
export function predictionGraph(architecture: Architecture, normalized: boolean): { predicted: Value } {
  const { logits } = trace(architecture, { layout: "grid", cached: true, narrow: true });
  return { predicted: normalized ? logSoftmax(logits) : logits };
}

/**
 * For one sequence, each layer's attention to each key, summed over the heads and over groups of queries. The groups
 * are fed as "query_groups", [groups, queries] of 0 and 1, and the result is [layers · groups, keys].
 */
export function attentionGraph(architecture: Architecture): { attention: Value } {
  const { attention, logits } = trace(architecture, { layout: "grid", cached: true });
  const groups = logits.graph.input("query_groups", "float32", [ANY, ANY]);
  const byGroup = attention.map((layer) => {
    const keys = shapeOf(layer, 3, 4);
    const summed = sum(reshape(layer, [architecture.attention.heads, ANY, keys]), [0]);
    return matmul(groups, reshape(summed, [ANY, keys]));
  });
  return { attention: byGroup.reduce((a, b) => concat(a, b, 0)) };
}

/** Log-probabilities of every next token, [batch, vocab]. */
export function nextTokenGraph(architecture: Architecture): { logProbabilities: Value } {
  return { logProbabilities: logSoftmax(trace(architecture, { layout: "tree", cached: true, narrow: true }).logits) };
}

/** "rows" times the embedding table: from [n, vocab] to [n, width], or with its transpose the other way. */
export function tableGraph(architecture: Architecture, transposeB: boolean): { product: Value } {
  const weights = new Weights(new Graph());
  const rows = weights.graph.input("rows", "float32", [ANY, transposeB ? architecture.width : architecture.vocabSize]);
  return { product: matmul(rows, embeddingTable(architecture, weights), { transposeB }) };
}

/** FLOPs of the products with weights in a forward pass: for each row of "embedded", each row, and each output row. */
export interface ProductCosts {
  perInput: number;
  perRow: number;
  perOutput: number;
}

export function productCosts(architecture: Architecture): ProductCosts {
  const { graph } = nextTokenGraph(architecture).logProbabilities;
  const [spread, narrowed] = ["input_rows", "output_rows"].map((name) => new Set([graph.inputs.get(name)]));
  const costs = { perInput: 0, perRow: 0, perOutput: 0 };
  for (const { op, inputs, output } of graph.nodes) {
    for (const after of [spread, narrowed]) if (inputs.some((input) => after.has(input))) after.add(output);
    const unit = narrowed.has(output) ? "perOutput" : spread.has(output) ? "perRow" : "perInput";
    if (op === "Gemm") costs[unit] += 2 * inputs[1].shape[0] * inputs[1].shape[1];
  }
  return costs;
}
