"""SQLite files: one for the chain, and one for what the validator has signed."""
