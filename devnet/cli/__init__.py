"""The `amends` command. Commands import what is slow inside their bodies, to start quickly."""
