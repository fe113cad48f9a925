"""Z3, spoken to in text, in a context of its own, and stopped by the budget and by Ctrl-C."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

import z3

from smtassert.algebra.table import Algebra
from smtassert.budget import checkpoint, on_release, require_room
from smtassert.errors import BoundReached
from smtassert.prover.smt.encoding import declarations

_SECONDS_BETWEEN_CHECKPOINTS: Final = 0.05
# A problem of this size with no cases is solved at once, and needs no thread to watch the budget.
_FEW_FORMULAS: Final = 500


class Z3Solver:
    def __init__(self) -> None:
        require_room()
        self._context = z3.Context()
        self._parser = z3.ParserContext(self._context)
        self._solver = self._new_solver()
        self._constants: dict[str, Any] = {}
        self._assigned: set[int] | None = None
        self._assumed: list[str] = []
        self._formulas_left = 0

    def _new_solver(self) -> Any:
        solver = z3.SimpleSolver(ctx=self._context)
        # Z3 would swallow Ctrl-C. The waiting thread takes it instead.
        solver.set("ctrl_c", False)
        solver.set("model", False)
        return solver

    def run(self, commands: str) -> None:
        formulas, context = self._parser.from_string(commands), self._context.ref()
        self._formulas_left -= len(formulas)
        for index in range(len(formulas)):
            checkpoint()
            formula = z3.Z3_ast_vector_get(context, formulas.vector, index)
            z3.Z3_solver_assert(context, self._solver.solver, formula)

    @contextmanager
    def scope(self, with_cases: bool) -> Iterator[None]:
        """Forget afterwards what the block declares and asserts. `is_true` needs `with_cases`."""
        # A push costs a tenth of a new solver, but Z3 shows no trail after one.
        kept = self._solver
        if with_cases:
            self._solver = self._new_solver()
        else:
            kept.push()
        self._formulas_left = 0 if with_cases else _FEW_FORMULAS
        self.run("(push)")
        yield
        self.run("(pop)")
        if not with_cases:
            kept.pop()
        self._solver = kept

    def is_satisfiable(self, assumptions: list[str], most_conflicts: int = 0) -> bool | None:
        """None says that `most_conflicts`, if it is set, were too few."""
        checkpoint()
        self._assumed = assumptions
        if most_conflicts:
            self._solver.set("max_conflicts", most_conflicts)
        result = self._check([self._constant(symbol) for symbol in assumptions])
        if result == z3.unknown:
            if most_conflicts and "conflicts" in self._solver.reason_unknown():
                return None
            raise BoundReached(f"Z3 gave up: {self._solver.reason_unknown()}")
        self._assigned = None
        return bool(result == z3.sat)

    def is_true(self, symbol: str) -> bool:
        """Whether the last check made the constant true."""
        if self._assigned is None:
            # A model would give a value to every term, in quadratic time and deaf to interruption.
            # The trail has the true literals, and Z3 keeps equal expressions at one address.
            self._assigned = self._addresses(self._solver.trail())
        return self._constant(symbol).as_ast().value in self._assigned

    def _addresses(self, formulas: Any) -> set[int]:
        context, count = self._context.ref(), len(formulas)
        return {z3.Z3_ast_vector_get(context, formulas.vector, i).value for i in range(count)}

    def core(self) -> set[str]:
        """Assumptions that were enough for the last refutation."""
        core = self._addresses(self._solver.unsat_core())
        return {each for each in self._assumed if self._constant(each).as_ast().value in core}

    def _constant(self, symbol: str) -> Any:
        if symbol not in self._constants:
            self._constants[symbol] = z3.Bool(symbol, self._context)
        return self._constants[symbol]

    def _check(self, assumptions: list[Any]) -> Any:
        literals = (z3.Ast * len(assumptions))(*[literal.as_ast() for literal in assumptions])
        arguments = self._context.ref(), self._solver.solver, len(literals), literals
        if self._formulas_left > 0:
            return z3.CheckSatResult(z3.Z3_solver_check_assumptions(*arguments))
        results, done = [z3.Z3_L_UNDEF], threading.Event()

        def check() -> None:
            try:
                results.append(z3.Z3_solver_check_assumptions(*arguments))
            except z3.Z3Exception:
                results.append(z3.Z3_L_UNDEF)
            finally:
                done.set()

        worker = threading.Thread(target=check, daemon=True)
        try:
            worker.start()
            while not done.wait(_SECONDS_BETWEEN_CHECKPOINTS):
                checkpoint()
        finally:
            while worker.is_alive() and not done.is_set():
                self._context.interrupt()
                done.wait(_SECONDS_BETWEEN_CHECKPOINTS)
        return z3.CheckSatResult(results[-1])


# Starting Z3 costs as much as fifty small problems, so the last solver is kept. It is out of this
# list while in use, as a context is not safe for threads. Each algebra gets a context of its own,
# as declaring a datatype's name again would change the first.
_idle: deque[tuple[Algebra, Z3Solver]] = deque(maxlen=1)
on_release(_idle.clear)


@contextmanager
def session(algebra: Algebra, with_cases: bool = False, is_new: bool = False) -> Iterator[Z3Solver]:
    """A solver for one problem, which knows the algebra's datatype. An error discards it.

    Which of several models Z3 gives depends on what its context has seen, unless that `is_new`.
    """
    try:
        known, solver = _idle.pop()
    except IndexError:
        known = None
    if is_new or known != algebra:
        solver = Z3Solver()
        solver.run(declarations(algebra))
    with solver.scope(with_cases):
        yield solver
    _idle.append((algebra, solver))
