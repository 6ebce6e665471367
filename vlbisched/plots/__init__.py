"""Figures, written as PNG, SVG or PDF."""
