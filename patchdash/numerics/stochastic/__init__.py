"""Runs with chance in them: whole individuals, and noise on growth."""
