"""What to send to whom: frames, relaying, repair of gaps, and catch-up."""
