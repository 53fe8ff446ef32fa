"""Intervals, tests and scores, each for the unit that was sampled."""
