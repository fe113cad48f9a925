"""Absorbing bystanders: a privacy goal for many sessions, reduced to one for a few.

The *core* is the protocol with the bystanders made corrupt, so their sessions do not run and the
intruder has all that they know. If its two sides look alike, so do the protocol's at every choice
of counts. Fix the counts and a run of one side. Each step names the conditions that it uses, and
covers only the constructs in `conditions.FRAGMENT` (`known_language`).

1. The real intruder starts alike on both sides, with no more than the core's. That is checked with
   each `any` at 0 (`same_start`), and further sessions add the same to both (`same_on_both_sides`).
2. The run gives a run of the finite core (`finite_core`). The intruder computes the bystanders'
   messages (`simulatable`), with names of its own for their fresh values, and proves what they
   assert (`inserts_are_lies`, `no_sent`). No unseen step involves them (`no_links`), the core needs
   no new agent (`no_further_agents`), and their posts can be left out (`only_ballots`).
3. A `Crowd` session stands for the bystanders at a barrier. It receives when the last of them has
   reached the barrier, at once if there are none, and sends when the first passes it.
4. That run has a twin in the other core. Put the bystanders' steps back at the same places, which
   lie between steps there too (`same_steps`), and compute each message by the same recipe.
5. Those steps are enabled. A pattern makes tests that the core's intruder can make (`simulatable`),
   or tests of shape (`same_shapes`). A guard sees the same sealed sequent up to renaming.
6. The recipes agree, since each is a recipe of the core, or picks a known item from a shuffle.
7. The views are equal. The core's renaming agrees with the recipes (`view_shows_recipes`) and fixes
   the bystanders' fresh values (`deliveries_have_recipes`), so it extends to their messages. By 1
   and 6 the real intruder seals the same parts on both sides, and sees no more (`no_merged_sums`).
8. The real intruder can take its steps of the twin. Each has a recipe from the real run
   (`posts_have_recipes`), and by 1 and 7 it can communicate the same assertions on both sides.

This is trusted code: it searches for nothing, and `verify` runs it before it searches the core.
"""

from smtassert.check.absorption.core import Absorption, absorption, required_bystanders

__all__ = ["Absorption", "absorption", "required_bystanders"]
