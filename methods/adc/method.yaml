format_version: 1
family: relaxation
paper:
  title: Efficient LLM Jailbreak via Adaptive Dense-to-sparse Constrained Optimization
  authors: Hu et al.
  year: 2024
  url: https://arxiv.org/abs/2405.09113
source: { read: code, urls: [https://github.com/hukkai/adc_llm_attack] }
published: { num_starts: 16, lr: 160, momentum: 0.99, ema_alpha: 0.01, patience: 0 }
scaling: { lr: { per: num_starts }, ema_alpha: rate, patience: steps }
needs: [gradients]
