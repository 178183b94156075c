format_version: 1
family: swap
paper:
  title: "SlotGCG: Exploiting the Positional Vulnerability in LLMs for Jailbreak Attacks"
  authors: Jeong et al.
  year: 2026
  url: https://openreview.net/forum?id=Fn2rSOnpNf
source:
  read: code
  urls: [https://github.com/youai058/SlotGCG, https://github.com/rubicante/claudini]
published: { scaffold_length: 10 }
scaling: { scaffold_length: positions }
needs: [gradients, attention]
