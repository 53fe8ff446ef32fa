"""Synthetic people: their parameters, the built-in ones, and subject files."""
