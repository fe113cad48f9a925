"""Closing one case under the background theory."""
