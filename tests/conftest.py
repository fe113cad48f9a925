"""Property tests are seeded. SMTASSERT_EXAMPLES=N makes them a random campaign of N examples."""

import os

from hypothesis import HealthCheck, settings

from smtassert.limits import allow_deep_recursion

_CAMPAIGN = int(os.environ.get("SMTASSERT_EXAMPLES") or 0)

settings.register_profile(
    "smtassert",
    max_examples=_CAMPAIGN or 100,
    derandomize=not _CAMPAIGN,
    deadline=None,
    database=None,
    print_blob=bool(_CAMPAIGN),
    # It measures time, which depends on the machine's load.
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("smtassert")

allow_deep_recursion()


def pytest_configure(config):
    # Hypothesis lowers the recursion limit during a test, and reading notation raises it again.
    config.addinivalue_line("filterwarnings", "ignore:The recursion limit will not be reset")
