"""One solution from many sessions."""
