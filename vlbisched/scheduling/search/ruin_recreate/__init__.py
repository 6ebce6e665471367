"""The local search over a finished day: take out a few scans, and put better ones in their place."""
