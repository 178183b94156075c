format_version: 1
needs: [gradients]
