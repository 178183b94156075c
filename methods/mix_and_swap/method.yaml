format_version: 1
family: swap
source: { read: original }
published: {}
needs: [gradients]
tuned: all of them, by the research run jan02 on suite_train
