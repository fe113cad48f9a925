"""Deriving a term: `X ⊢ t`."""
