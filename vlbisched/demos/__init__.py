"""Worked examples that need no data."""
