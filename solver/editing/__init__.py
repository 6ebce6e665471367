"""What an analyst does by eye: ambiguities, clock breaks, outliers and weights."""
