"""`fit`: a twin and a statistical person from recordings, or the latter from a log."""
