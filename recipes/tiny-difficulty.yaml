# A stand-in for Sentinel-src. assets/tiny-difficulty/README.md describes it, and scripts/ato/make-data.ts writes its data.
format_version: 1
task: regression

config:
  model_type: bert
  vocab_size: 10240
  hidden_size: 64
  intermediate_size: 128
  num_hidden_layers: 2
  num_attention_heads: 4
  max_position_embeddings: 128
  type_vocab_size: 1
  pad_token_id: 0

data:
  train: ../.cache/ato/difficulty-train.csv
  test: ../.cache/ato/difficulty-test.csv

training: { epochs: 4, batch_size: 96, learning_rate: 1.5e-3, warmup_steps: 100, weight_decay: 0.1 }
