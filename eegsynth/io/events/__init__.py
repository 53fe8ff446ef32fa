"""Where a file keeps its events, and which of them the user means."""
