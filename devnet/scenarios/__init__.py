"""Scenario files: their format, and the bundled ones."""
