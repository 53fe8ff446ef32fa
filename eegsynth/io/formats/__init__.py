"""One reader for each file format. `catalogue.py` chooses among them."""
