"""The delay model of Robertson (1975), chapter 3 and Appendix B. Equation numbers are his."""
