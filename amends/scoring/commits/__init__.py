"""Outcomes from the commits of a CometBFT chain."""
