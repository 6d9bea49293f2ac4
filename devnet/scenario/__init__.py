"""A network and what befalls it: the file format, and the bundled scenarios."""
