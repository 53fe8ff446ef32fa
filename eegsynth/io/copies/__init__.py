"""Recognising the same trials again: in another file, in a saved decoder, or under another name."""
