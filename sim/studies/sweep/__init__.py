"""Sweeps: a grid of settings, run on many cores or machines, and checked against a baseline."""
