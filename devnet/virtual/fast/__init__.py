"""The fast engine: it works out when each quorum forms, and sends no frame."""
