"""Scoring users' own outcomes, with no network."""
