"""Writing to pipes, terminals and log files without ever waiting for them."""
