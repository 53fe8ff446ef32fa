"""Readers of binary files: those that MNE opens, MATLAB's and NumPy's."""
