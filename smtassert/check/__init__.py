"""All that evidence is trusted on. It imports no search, and checks what a prover answers.

kernel      a proof, or a counter-model
runs        a ground run, and whether it breaks a goal
twins       whether a ground run has a twin on the other side
clauses     a closed set of Horn clauses, and the translation of a protocol to them
absorption  the conditions under which a finite core stands for any number of sessions
"""
