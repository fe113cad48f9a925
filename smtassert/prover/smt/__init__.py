"""The prover's use of SMT: Z3 for case analysis in `solver`, and SMT-LIB scripts in `export`."""
