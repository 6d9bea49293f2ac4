"""Runs and comparisons as files, pages and sentences."""
