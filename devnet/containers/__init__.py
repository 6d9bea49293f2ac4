"""Compose files name `devnet.containers.probe`, so it stays here. The rest is in `live`."""
