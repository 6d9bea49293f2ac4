"""The `amends` command. What is slow to import and seldom needed is imported where it is used."""
