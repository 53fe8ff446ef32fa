"""One home for each job that a user asks for: its function, its work and its result."""
