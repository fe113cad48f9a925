"""What an attack assumes: each "not derivable" that it needs, and that no counter-model backs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import starmap

from smtassert.algebra.recipes import Test
from smtassert.check.kernel.counter_models import refutes
from smtassert.check.runs.derivability import Denial, denials
from smtassert.check.runs.runs import Run, replay
from smtassert.check.twins import find_twin, listing, observers
from smtassert.errors import BoundReached, ProofError
from smtassert.model.actions import assertions_in
from smtassert.model.protocols import Protocol
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack
from smtassert.search.shortcuts import TWIN_REDUCTIONS, Shortcuts


def assumed_by(attack: Attack | Comparison) -> tuple[str, ...]:
    """Replays the attack under a record of its own, which so has no "no" of an explanation."""
    if isinstance(attack, Attack):
        return _in_replay(attack.run)
    assert attack.alone is not None and attack.strategy is not None
    run, other = attack.runs[attack.alone], attack.runs[1 - attack.alone].protocol
    if not _asks_the_prover(other):
        return _in_replay(run)
    both, (recipes, tests) = observers([own.protocol for own in attack.runs]), attack.strategy
    listed = listing(list(starmap(Test, tests)))
    traces = both[attack.alone].prefixes(run.network_events)
    reduces = Shortcuts(other).allow(TWIN_REDUCTIONS)
    with denials() as record:
        closest = find_twin(traces, dict(recipes), both[1 - attack.alone], listed, reduces=reduces)
    if closest.is_twin:
        raise ProofError("the run has a twin on the other side")
    if closest.cutoff:
        raise BoundReached(closest.cutoff)
    # A "no" that only lets the other side go on can hide no twin.
    blocking = [denial for denial in record if denial.blocks]
    return *_in_replay(run), *_unbacked(other, blocking, " on the other side")


def _in_replay(run: Run) -> tuple[str, ...]:
    with denials() as record:
        if _asks_the_prover(run.protocol):
            replay(run.protocol, run.steps)
    return _unbacked(run.protocol, record)


def _asks_the_prover(protocol: Protocol) -> bool:
    return any(assertions_in(action.parts) for action in protocol.actions)


def _unbacked(protocol: Protocol, record: Sequence[Denial], side: str = "") -> tuple[str, ...]:
    backed = set(filter(refutes, dict.fromkeys(denial.sequent for denial in record)))
    sentences = [
        f"{agent.text} cannot {'communicate' if sequent.forbidden else 'derive'} "
        f"{protocol.show(sequent.goal)} at action {protocol.sessions[session].role.label(position)}"
        f" of {protocol.session_label(session)}{side}"
        for (session, position), agent, sequent, _ in record
        if sequent not in backed
    ]
    return tuple(dict.fromkeys(sentences))
