"""Blocks, the rules that make one valid, and the state that committing it leads to."""
