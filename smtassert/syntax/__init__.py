"""Immutable terms and assertions, substitution, parsing and printing."""
