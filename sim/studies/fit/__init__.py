"""`fit`: a twin and a statistical person from recordings."""
