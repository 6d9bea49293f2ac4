"""One network, and one run of it, on real processes or in virtual time."""
