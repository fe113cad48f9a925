"""The bounds of every search. One that is reached gives `unknown`, with a reason that quotes it."""

from typing import Final

# Declared rules

# A rule is refused if the ways to derive its premises go past one of these.
MOST_RULE_CASES: Final = 400
MOST_RULE_GROWTH: Final = 20
MOST_RULE_MATCHES: Final = 20_000

# Proof search

# Generations of new terms that a theory may make, beyond one for each rule.
MOST_GENERATIONS: Final = 60
# Conclusions in those generations, and the symbols in each: a rule can double a term.
MOST_LATE_CONCLUSIONS: Final = 300
LARGEST_LATE_CONCLUSION: Final = 2_000
# A rule that feeds itself can square the number of terms a few times before it is late.
MOST_RECURSIVE_CONCLUSIONS: Final = 400
# Past those bounds, instances tried that make only terms of the sequent.
MOST_INSTANCES_PAST_THE_BOUND: Final = 300
# Instances of a rule that fits any term: where the terms at hand suffice, and where not.
MOST_OPEN_INSTANCES: Final = 2_000
MOST_GUESSED_INSTANCES: Final = 150
# Completion of equalities between sums: relations, and the new sums that they make.
MOST_SUM_RELATIONS: Final = 100
MOST_REWRITTEN_SUMS: Final = 5_000
# A witness under `sum`: splits of a given sum, and spellings of each.
MOST_SUM_SPLITS: Final = 20_000
MOST_SUM_SPELLINGS: Final = 64
# Guesses where both sums have unknowns, and the symbols in each.
MOST_SUM_GUESSES: Final = 200
LARGEST_GUESSED_SUM: Final = 400
# Ways to hide a witness that does not equal itself.
MOST_HIDDEN_VARIANTS: Final = 16
# Cases tried in place of one in which a bound was reached.
MOST_OTHER_CASES: Final = 16
# Leaks: places inside one sealed term, and values that one place is narrowed to.
MOST_LEAK_PLACES: Final = 500
MOST_NARROWED_VALUES: Final = 64
# Levels by which completion may deepen a sum, and its rounds once a bound is reached.
MOST_SUM_DEEPENING: Final = 4
MOST_ROUNDS_PAST_THE_BOUND: Final = 3
# The smallest known terms that are tried for the content of one place.
MOST_SPELLINGS_OF_A_LEAK: Final = 8
# A counter-case names a missing key from so many, found in so many certificates.
MOST_KEYS_TRIED: Final = 12
MOST_CERTIFICATES_TRIED: Final = 40
# Once a goal is proved, the search for a proof that its knowledge is absurd.
SECONDS_FOR_ABSURDITY: Final = 2
# The prover's caches: the facts and terms of all its contexts, and its answers to run searches.
MOST_FACTS_CACHED: Final = 150_000
MOST_ANSWERS_CACHED: Final = 2**14

# Searches over runs

# Instances of a corrupt agent's inserts that are tried for one message.
MOST_INSERTED_INSTANCES: Final = 2_000
# Short runs are met first for this many states. After that, depth first keeps memory low.
STATES_BREADTH_FIRST: Final = 400
# Summands placed inside term variables, where two sums that both have such variables meet.
MOST_SUMMANDS_GUESSED: Final = 6
# Held sums and ballots that the intruder adds up for a pattern with a term variable under a sum.
MOST_TERMS_ADDED: Final = 2
# Times that the value of one delivery is made more precise. Only sums can go on for ever.
MOST_REFINEMENTS: Final = 60
# Runs that the replay refuses, after checks were let pass, before a search gives up.
MOST_FALSE_LEADS: Final = 50
# States in which the intruder only forwards, which are tried first for a complete run.
MOST_HONEST_STATES: Final = 200
# States in which the check that every action can happen looks for one that gets further,
# beyond those and as many as the goal took.
MOST_SURVEYED_STATES: Final = 300
# Ways to pair the sessions of two sides, and runs without a twin under one matching that are
# checked for being attacks, before the exact search takes over.
MOST_MATCHINGS: Final = 24
MOST_SUSPECTS: Final = 8
# Compound terms that the intruder starts with on one side only.
MOST_UNORDERED_PARAMETERS: Final = 4
MOST_FRAMES_CACHED: Final = 20_000

# Twins of a ground run

# Ways to give names to the variables of a delivered assertion, where the view leaves them open.
MOST_VALUES_TRIED: Final = 5_000
# Work on a verdict that is already settled. Each also gets at most a tenth of the time limit.
SECONDS_TO_SHRINK_AN_ATTACK: Final = 6.0
SECONDS_FOR_AN_ASSERTION_TEST: Final = 3.0
SECONDS_FOR_AN_EXAMPLE: Final = 3.0
MOST_TEST_SIMPLIFICATIONS: Final = 400

# Evidence

# Steps in the search for one counter-model: cases multiply, and a theory may make terms for ever.
MOST_COUNTER_MODEL_WORK: Final = 300_000
# Counter-models for an attack that `check` has found. It also gets at most a tenth of the limit.
SECONDS_FOR_COUNTER_MODELS: Final = 3.0
# Clauses to export for a goal that already holds by a search.
SECONDS_FOR_EXPORTED_CLAUSES: Final = 20.0

# Caveats

# The search for one caveat, which also gets at most a tenth of the goal's time limit.
CAVEAT_SECONDS: Final = 3.0

# Trust

# The coalitions of so many agents can all be checked, and one more doubles them.
MOST_TRUST_CANDIDATES: Final = 12

# Any number of sessions

# The saturations that are tried in turn: what a clause remembers (distance, witnesses and further
# depth), and the most resolvents. A large finite file tries the second list before its search.
SATURATIONS: Final = (
    ((0, 1, 4), 30_000),
    ((1, 2, 4), 1_000),
    ((1, 2, 4), 6_000),
    ((3, 4, 8), 6_000),
)
SATURATIONS_IF_FINITE: Final = (((0, 1, 4), 1_500), ((1, 2, 4), 500))
# With more clauses than this to begin with, it goes straight to its search.
MOST_CLAUSES_IF_FINITE: Final = 600
# A run with more sessions than this is not searched for until the second saturation has been tried.
LARGEST_FIRST_SCENARIO: Final = 4
# The clauses of a derivation that are unfolded to find its sessions.
MOST_CLAUSES_UNFOLDED: Final = 5_000
# Cases of one assertion in disjunctive normal form.
MOST_CASES_IN_CLAUSES: Final = 256
# An entry of `sessions` with a larger count is taken for any number. Beside no `any`, this is 1.
MOST_SESSIONS_NAMED: Final = 3
# A finite file with so many sessions tries the proof before the search.
FEWEST_SESSIONS_FOR_PROOF: Final = 5
# For privacy it takes so many sessions, of which so many are bystanders'. A core with more
# bystanders than it must have gets these seconds, and at most a tenth of the time limit.
FEWEST_SESSIONS_FOR_ABSORPTION: Final = 6
FEWEST_SESSIONS_ABSORBED: Final = 3
SECONDS_FOR_A_GUESSED_CORE: Final = 6.0
# The search for an attack at the sizes that a derivation suggests, and then at growing sizes: the
# largest count. Then each stage's fraction of the time limit, and the most seconds for any.
MOST_SUGGESTED_COUNT: Final = 40
MOST_GROWING_COUNT: Final = 12
SHARE_FOR_A_SCENARIO: Final = 0.1
SHARE_FOR_SUGGESTED_SIZES: Final = 0.3
SHARE_FOR_GROWING_SIZES: Final = 0.15
SHARE_FOR_A_SATURATION: Final = 0.25
MOST_SECONDS_A_STAGE: Final = 300.0

# Reports. The time to find again the proof of an assertion that the intruder delivers, so as to
# name its sources. Running out costs that sentence, and never a verdict.
SECONDS_TO_EXPLAIN: Final = 10
