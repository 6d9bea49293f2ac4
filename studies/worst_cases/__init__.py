"""The worst cases and the frontier in docs/comparison.md, which says how to run them."""
