"""What a run leaves behind, live or simulated: its history, measures and chart data."""
