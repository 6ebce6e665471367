"""The relaxed scheduling problem of `benchmarks.limits`."""
