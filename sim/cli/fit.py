"""The `fit` command."""


def fit() -> None:
    """Fit a synthetic subject to a person's recordings."""
