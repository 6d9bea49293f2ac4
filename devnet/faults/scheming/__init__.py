"""What `cunning` and the four named attacks share. Their frames are all well formed."""
