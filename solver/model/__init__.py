"""The theoretical delay, after the IERS Conventions 2010: one file for each physical effect."""
