"""What waits to go into a block."""
