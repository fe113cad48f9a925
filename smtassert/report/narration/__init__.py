"""What to say about a result, as the blocks of a `Document`."""
