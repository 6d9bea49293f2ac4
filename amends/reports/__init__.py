"""Runs and comparisons as files, pages, pictures and sentences."""
