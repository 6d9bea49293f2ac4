"""A network of real processes."""
