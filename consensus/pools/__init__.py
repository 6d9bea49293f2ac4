"""What a node holds that no block has yet: transactions, evidence, and a height's messages."""
