"""Deciding one height: admitting messages, the rules of the algorithm, and signing safely."""
