"""What a reader is shown: a tidy proof, or a counter-case and what stands in the way."""
