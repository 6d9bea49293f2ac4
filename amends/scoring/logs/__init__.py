"""Uptime logs in CSV, as a spreadsheet may have saved them."""
