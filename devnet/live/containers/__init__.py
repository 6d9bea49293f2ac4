"""A devnet under Docker Compose: its compose file, and what runs in each container."""
