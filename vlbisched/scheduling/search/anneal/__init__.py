"""The search over a short session: simulated annealing on the order of its sources.

Every order is timed exactly, each scan at its earliest start, and scored by its true scatter.
"""
