"""The functions and classes that `amends` exports. The commands call them too."""
