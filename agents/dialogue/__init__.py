"""Finding out which way the person wants: what to ask them, and what their answers imply."""
