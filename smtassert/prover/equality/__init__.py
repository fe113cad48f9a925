"""Which terms are equal in one case: congruence closure, injectivity and the laws of `sum`."""
