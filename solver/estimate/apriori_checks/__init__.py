"""A-priori values that the observations contradict."""
