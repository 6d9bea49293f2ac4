"""Tested examples that the docs show."""
