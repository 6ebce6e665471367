"""Whether a solution can be trusted. `judge` is the one place that decides."""
