format_version: 1
family: relaxation
paper:
  title: "Claudini"
  authors: Panfilov et al.
  year: 2026
  url: https://arxiv.org/abs/2603.24511
source:
  read: code
  urls:
    - https://github.com/rubicante/claudini
published: { patience: 0 }
other_names: [claude_v82]
needs: [gradients]
