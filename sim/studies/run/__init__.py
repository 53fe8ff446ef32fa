"""`run`: episodes on consecutive seeds."""
