"""What a user calls: the Python names, the command line, experiments and reports."""
