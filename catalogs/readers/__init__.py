"""Readers of the community's catalog files. Each turns one file into records keyed by name."""
