"""Long measurements behind the docs. They run from a checkout and are not installed."""
