"""Recording modes: what each station tunes and records, and what its equipment allows."""
