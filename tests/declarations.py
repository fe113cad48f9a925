"""The declarations over which tests state two sides to compare."""

NAMES = {
    "agents": ["A", "B", "T"],
    "constants": ["yes", "no"],
    "nonces": ["m", "n", "r", "s", "t"],
    "keys": ["k", "l"],
    "key_pairs": ["e", "d"],
    "functions": {"h": 1},
    "predicates": {"p": 1},
    "knowledge": {
        "A": {
            "terms": ["m", "n", "r", "s", "t", "k", "l", "e", "d", "inv(e)", "inv(d)"],
            "assertions": ["p(m)", "p(h(m))", "p(yes)", "p(no)"],
        }
    },
}
