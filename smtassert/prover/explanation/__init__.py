"""Why a goal fails, beyond its counter-case."""
