"""Caveats and warnings. Nothing here changes a verdict."""
