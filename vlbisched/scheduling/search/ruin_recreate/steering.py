"""The prices that hold the local search at its floors of observations and closures.

Moves break a large scan up far more easily than they gather one. So the prices start where they usually end, and a
proportional-integral rule keeps them there. One that climbed from zero would lose the floor first, and then overshoot.
"""

from dataclasses import replace

import numpy as np

from vlbisched.scheduling.objective.quotas import CLOSURES, OBSERVATIONS, Demands
from vlbisched.scheduling.observing.timeline import Board
from vlbisched.scheduling.observing.timeline_scans import linked_slots

_FIRST_REWARDS = np.array([0.2, 0.6])  # of all observations and of all closures, over the gain of all scans
_AIM = 0.006  # above a floor, as a logarithm
# The logarithm of a price rises by these multiples of the shortfall from that aim.
_PROPORTIONAL = 25.0
_INTEGRAL = 4.0  # in each round, for good
_SHORTFALLS = (-0.2, 0.06)  # beyond which the rule does no more
_HIGHEST_PRICE = 10.0


class Steering:
    def __init__(self, demands: Demands, board: Board) -> None:
        floors = np.maximum(demands.floors[[OBSERVATIONS, CLOSURES]], 1)
        self._prices = _FIRST_REWARDS * len(linked_slots(board)) / floors

    def steered(self, demands: Demands, board: Board) -> Demands:
        """The demands for the round that goes on from this board."""
        excesses = demands.excesses(board)
        shortfalls = np.clip(_AIM - excesses, *_SHORTFALLS)
        # A floor with room to spare keeps its price for when the search comes down to it.
        self._prices = np.minimum(self._prices * np.exp(_INTEGRAL * np.maximum(shortfalls, -_AIM * 2)), _HIGHEST_PRICE)
        prices = np.minimum(self._prices * np.exp(_PROPORTIONAL * shortfalls), _HIGHEST_PRICE)
        observation, closure = np.where(np.isfinite(excesses), prices, 0.0).tolist()
        return replace(demands.adapted(board), observation=observation, closure=closure)
