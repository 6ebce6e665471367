"""Parameters, normal equations and their solution."""
