"""The search for the worst that less than a third of the power can do to a policy."""
