"""The two screen applications of Millán 2008. Each is plain logic: evidence in, state out."""
