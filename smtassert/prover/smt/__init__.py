"""Side conditions as problems for Z3, and sequents as SMT-LIB scripts for any solver."""
