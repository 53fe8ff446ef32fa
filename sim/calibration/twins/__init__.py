"""Fitting a synthetic subject and a statistical person to one person's recordings."""
