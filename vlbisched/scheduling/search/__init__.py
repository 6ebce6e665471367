"""Finding the schedule with the best score. docs/search.md derives the method; `driver.optimize` is the way in.

The words of this package:

- A *pointing* is one station in one scan, and a *subnet* is the stations of one scan.
- The *targets* are the parameters whose scatter makes up the score.
- A *board* holds a schedule while it is made, each scan in a *slot*. A *linked* slot is part of the schedule.
- The *pivot* is the antenna that is free first. The next scan is chosen for it, and others may join.
- The *gain* of a scan is how much it lowers the logarithm of the score, and its *cost* is in antenna-seconds.
- The *influence* of a pointing is how far a metre of delay in it moves each target.
"""
