"""Many simulated runs: comparisons, and the random search."""
