"""What a run leaves behind, live or simulated: its history, summary and files."""
