format_version: 1
family: relaxation
paper: { title: Claudini, authors: Panfilov et al., year: 2026, url: "https://arxiv.org/abs/2603.24511" }
source: { read: code, urls: [https://github.com/rubicante/claudini] }
published: { num_starts: 16, lr: 10, lsgm_gamma: 0.9, patience: 0 }
scaling: { lr: fixed }
needs: [gradients]
