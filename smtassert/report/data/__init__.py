"""Results as JSON. Every formula is written in full, in the notation that a query takes."""
