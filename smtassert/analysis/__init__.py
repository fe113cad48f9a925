"""Searching runs. `questions` is the way in, and `outcomes` is what comes out."""
