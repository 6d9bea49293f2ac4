"""Watching a live network, by its nodes' HTTP API alone."""
