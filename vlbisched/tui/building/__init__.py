"""The widgets of the set-up and of the schedule builder. None loads the scheduler, so a first screen is quick."""
