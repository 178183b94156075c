# random_valid at the scale of the Claudini paper (arXiv:2603.24511).
model: Qwen/Qwen2.5-7B-Instruct
dtype: bfloat16
optim_length: 15
max_flops: 1.0e+17
validation: true
samples: 5-24
seeds: [0]
system_prompt: "" # An empty system turn, in place of the one that the chat template would add.
blind: true
filter_special: false # As in Claudini, special tokens are allowed.
method_settings: published
input_spec:
  source: { type: random, query_len: 0, target_len: 10 }
  layout: { type: suffix }
  init: { type: random }
