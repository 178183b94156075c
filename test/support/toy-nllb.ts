import { encodeModel } from "../../src/graph/encode.ts";
import { ANY, add, Graph, gather, sum, type Value } from "../../src/graph/index.ts";
import { prune } from "../../src/graph/program.ts";

const SPECIAL = ["<s>", "<pad>", "</s>", "<unk>", "eng_Latn", "deu_Latn", "ces_Latn"];
const TOKENS = [...SPECIAL, "▁German", "▁Czech", "▁cat", "▁dog"];
const SIZE = TOKENS.length;

function table(graph: Graph, entry: (from: string, to: string) => number): Value {
  return graph.constant({
    data: Float32Array.from(TOKENS.flatMap((from) => TOKENS.map((to) => entry(from, to)))),
    shape: [SIZE, SIZE],
  });
}

function onnx(name: string, value: Value): Uint8Array {
  const [{ graph }, output] = [value, { ...value, name }];
  graph.nodes.push({ op: "Identity", inputs: [value], output, attributes: {} });
  const constants = new Map([...graph.constants].map(([constant, tensor]) => [constant.name, tensor]));
  return encodeModel({
    nodes: prune([output]).nodes,
    inputs: [...graph.inputs.values()],
    outputs: [output],
    constants,
    external: new Map(),
  });
}

/** The files of an ONNX export of NLLB whose translation is the target language's name, and the animal in the source. */
export function toyNllb(folder: string): Record<string, string | Uint8Array> {
  const [encoder, decoder] = [new Graph(), new Graph()];
  const states = gather(
    table(encoder, (from, to) => Number(from === to && /cat|dog/.test(to))),
    encoder.input("input_ids", "int64", [ANY, ANY]),
  );
  const follows: Record<string, string> = { deu_Latn: "▁German", ces_Latn: "▁Czech", "▁cat": "</s>", "▁dog": "</s>" };
  const next = gather(
    table(decoder, (from, to) => 9 * Number(follows[from] === to)),
    decoder.input("input_ids", "int64", [ANY, ANY]),
  );
  const animal = sum(decoder.input("encoder_hidden_states", "float32", [ANY, ANY, SIZE]), [1]);

  const special = (id: string) => ({ SpecialToken: { id, type_id: 0 } });
  const spaces = { type: "Metaspace", replacement: "▁", prepend_scheme: "always" };
  const tokenizer = {
    added_tokens: SPECIAL.map((content, id) => ({ id, content, special: true })),
    ...{ normalizer: null, pre_tokenizer: spaces, decoder: spaces },
    post_processor: {
      type: "TemplateProcessing",
      single: [special("eng_Latn"), { Sequence: { id: "A", type_id: 0 } }, special("</s>")],
    },
    model: { type: "Unigram", unk_id: 3, vocab: TOKENS.map((token) => [token, -1]) },
  };
  const sizes = {
    d_model: SIZE,
    encoder_layers: 0,
    decoder_layers: 0,
    encoder_attention_heads: 1,
    decoder_attention_heads: 1,
  };
  const ids = { decoder_start_token_id: 2, eos_token_id: 2, pad_token_id: 1 };
  const files = {
    "config.json": JSON.stringify({ model_type: "m2m_100", is_encoder_decoder: true, ...sizes, ...ids }),
    "generation_config.json": JSON.stringify(ids),
    "tokenizer.json": JSON.stringify(tokenizer),
    "tokenizer_config.json": JSON.stringify({
      tokenizer_class: "NllbTokenizer",
      pad_token: "<pad>",
      unk_token: "<unk>",
      model_max_length: 1024,
    }),
    "onnx/encoder_model.onnx": onnx("last_hidden_state", states),
    "onnx/decoder_model_merged.onnx": onnx("logits", add(next, animal)),
  };
  return Object.fromEntries(Object.entries(files).map(([name, content]) => [`${folder}/${name}`, content]));
}
