"""The public functions. The commands and the terminal only call these."""
