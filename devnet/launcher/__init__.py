"""Running a devnet as real processes."""
