"""Statistical people: models of a decoder's output, for studies that need no samples."""
