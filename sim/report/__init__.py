"""Reports: one HTML file each, with its pictures inside, which needs no network."""
