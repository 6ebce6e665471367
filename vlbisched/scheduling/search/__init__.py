"""Finding the schedule with the best score."""
