"""What every package needs: errors, users' files and a grid search."""
