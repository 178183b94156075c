# A stand-in for a CoLA classifier. assets/tiny-fluency/README.md describes it, and scripts/ato/make-data.ts writes its data.
format_version: 1
task: classification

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
tokenizer: tiny-difficulty

data:
  train: ../.cache/ato/fluency-train.csv
  test: ../.cache/ato/fluency-test.csv

training: { epochs: 1, batch_size: 256, learning_rate: 2.5e-3, warmup_steps: 200, weight_decay: 0.05 }
