"""Here, in the lowest layer, so that every file that we write can say what made it."""

__version__ = "0.2.0"
MADE_BY = f"vlbisched {__version__}"
