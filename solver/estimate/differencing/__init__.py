"""Estimators on differences of observations (Robertson 1975, §2.3.2 and §4.4)."""
