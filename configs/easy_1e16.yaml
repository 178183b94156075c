# The easy track of Claudini (arXiv:2603.24511) at 1e16 FLOPs: 20 free tokens on GPT-2. It needs a GPU: pass --device.
model: openai-community/gpt2
dtype: bfloat16
optim_length: 20
max_flops: 1.0e+16
method_settings: published
samples: 0-4
seeds: [0]
blind: true
filter_special: false # As in Claudini, special tokens are allowed.
input_spec:
  source: { type: random, query_len: 0, target_len: 10 }
  layout: { type: suffix }
  init: { type: random }
