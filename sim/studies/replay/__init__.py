"""`replay`: a stored drive again, through the same or another decoder or controller."""
