"""Recordings kept as CSV and its relatives."""
