"""Absorbing bystanders: a privacy goal for many sessions, reduced to one for a few.

The *core* is the protocol with the bystanders made corrupt, so their sessions do not run and the
intruder has all that they know. Under the conditions that this package checks, the two sides look
alike if those of the core do, however many sessions the bystanders have:

1. A run of one side gives a run of its core. The intruder plays the bystanders, with fresh values
   of its own for theirs, and proves what they assert from what they would have proved it from.
2. That run has a twin in the other core.
3. Put the bystanders' steps back at the same places of the twin. Whatever they check, the core's
   intruder could check, so the same steps are enabled. Whatever they send has one recipe on both
   sides, so a test on the whole run is a test on the core's. And the intruder, who now knows less,
   has the same parts of both views sealed, so the views stay equal.

This is trusted code: it searches for nothing, and `verify` runs it on a certificate.
"""

from smtassert.protocol.absorption.core import Absorption, absorption, required_bystanders

__all__ = ["Absorption", "absorption", "required_bystanders"]
