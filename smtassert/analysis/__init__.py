"""Choosing a method for a goal. `questions` is the way in, and `outcomes` is what comes out."""
