/** Runs an architecture's layers over a layout. Every graph of a language model starts here. */
import { ANY, add, Graph, gather, matmul, shapeOf, type Value } from "../../graph/index.ts";
import type { Architecture, Layer } from "../architectures/architecture.ts";
import { causalAttention, rotary } from "../architectures/attention.ts";
import { gridLayout, treeLayout } from "../architectures/layouts.ts";
import { countWeights, type ParameterCount, type WeightSpec, Weights } from "../architectures/weights.ts";

export interface ForwardOptions {
  layout: "grid" | "tree";
  /** Sequences continue a prefix, whose keys and values are fed as "keys.<layer>" and "values.<layer>". */
  cached?: boolean;
  /** Logits are wanted only for the rows that are fed as "output_rows". */
  narrow?: boolean;
  /** Applied to each residual branch before it is added. */
  onBranch?: (branch: Value) => Value;
  /** Applied to each layer's input. */
  onLayer?: (x: Value, index: number) => Value;
}

export interface Forward {
  /** [rows, vocabSize] */
  logits: Value;
  /** Each layer's keys and values, under the names that a cached pass takes them by. */
  cache: Record<string, Value>;
  /** Each layer's attention, [batch, kvHeads, group · queries, keys]. */
  attention: Value[];
}

/** From embedded tokens, [rows, width], to logits. `packGrid` and `packTree` make the feeds that this asks for. */
export function forward(
  architecture: Architecture,
  weights: Weights,
  embedded: Value,
  options: ForwardOptions,
): Forward {
  const { graph } = weights;
  const { attention: shape, layers } = architecture;
  const positions = graph.input("positions", "int32", [ANY]);
  const outputRows = graph.input("output_rows", "int32", [ANY]);
  const keyTimes = graph.input("key_times", "float32", [ANY]);
  const layout =
    options.layout === "tree"
      ? treeLayout(shape, graph)
      : gridLayout(shape, shapeOf(graph.input("sequences", "int32", [ANY])));
  const cache: Record<string, Value> = {};
  const attention: Value[] = [];

  // Many rows of a tree have the same token at the same position. Up to the first attention, they are computed once.
  const inputRows = options.layout === "tree" ? graph.input("input_rows", "int32", [ANY]) : undefined;
  const spread = (x: Value): Value => (inputRows ? gather(x, inputRows) : x);
  const rowPositions = spread(positions);

  const remember = (name: string, rows: Value): Value => {
    cache[name] = rows;
    return layout.keys(rows, options.cached ? graph.input(name, "float32", rows.shape) : undefined);
  };

  const layerAt = (index: number, input: Value): Layer => {
    const narrowed = options.narrow === true && index === layers - 1;
    const [at, toRows] = index === 0 ? [positions, spread] : [rowPositions, (x: Value): Value => x];
    const narrow = (x: Value): Value => (narrowed ? gather(toRows(x), outputRows) : x);
    return {
      index,
      narrow,
      residual: (x, branch) => add(x === input ? toRows(x) : x, options.onBranch?.(branch) ?? branch),
      attend(queries, keys, values, settings = {}) {
        const { frequencies } = settings;
        const placed = (x: Value, by: Value): Value => (frequencies ? rotary(x, by, keyTimes, frequencies) : x);
        const heads = {
          queries: layout.queries(narrowed ? placed(queries, narrow(at)) : toRows(placed(queries, at)), narrowed),
          keys: remember(`keys.${index}`, toRows(placed(keys, at))),
          queryTimes: graph.input(narrowed ? "output_times" : "query_times", "float32", [ANY]),
          keyTimes,
        };
        const valueHeads = remember(`values.${index}`, toRows(values));
        attention[index] = causalAttention(heads, shape, settings);
        return layout.merge(matmul(attention[index], valueHeads), narrowed);
      },
    };
  };

  let x = architecture.embed?.(weights, embedded, positions) ?? embedded;
  for (let index = 0; index < layers; index++) {
    const input = options.onLayer?.(x, index) ?? x;
    x = architecture.layer(weights, input, layerAt(index, input));
  }
  return { logits: architecture.head(weights, x), cache, attention };
}

/** The embedding table as a graph value. */
export function embeddingTable({ embeddingTable, vocabSize, width }: Architecture, weights: Weights): Value {
  return weights.table(embeddingTable, [vocabSize, width]);
}

/** The tensors that a model's files must hold, found by tracing the forward function. */
export function weightSpecs(architecture: Architecture): Map<string, WeightSpec> {
  const weights = new Weights(new Graph());
  const ids = weights.graph.input("ids", "int32", [ANY]);
  forward(architecture, weights, gather(embeddingTable(architecture, weights), ids), { layout: "grid" });
  return weights.specs;
}

export function countParameters(architecture: Architecture): ParameterCount {
  return countWeights(weightSpecs(architecture));
}
