"""A statistical person from a log of wanted and given commands."""
