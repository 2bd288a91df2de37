"""Keeping a market running for years: its log, tallies, retention, and backups."""
