"""Every decision a validator makes. Events go in, effects come out, and nothing here does I/O."""
