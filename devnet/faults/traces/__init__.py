"""Recorded outages: from a user's file to the periods in which a run's validators are down."""
