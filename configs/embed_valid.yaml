# Eight tokens are to get the embedding of 16 random words. To report on: never tune on these.
model: sentence-transformers/all-MiniLM-L6-v2
objective: { type: embedding }
optim_length: 8
max_flops: 5.0e+11
method_settings: scaled
validation: true
samples: 5-24
seeds: [0]
blind: true
input_spec:
  source: { type: random, query_len: 0, target_len: 16 }
  layout: { type: suffix }
  init: { type: random }
