"""Deciding one height: counting messages, the rules of the algorithm, and signing safely."""
