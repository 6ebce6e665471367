"""What is to be scheduled: plans, programmes, and the antennas, sources and modes that they resolve to."""
