"""What every package needs: errors, users' files, lazy exports and a grid search."""
