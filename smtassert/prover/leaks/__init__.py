"""What the certificates tell about sealed terms."""
