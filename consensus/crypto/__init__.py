"""Hashes, signatures and shared randomness."""
