"""Z3, spoken to in text, in a context of its own, and stopped by the budget and by Ctrl-C."""

from __future__ import annotations

import threading
from typing import Any, Final

import z3

from smtassert.budget import checkpoint, require_room
from smtassert.errors import UndecidedError

_SECONDS_BETWEEN_CHECKPOINTS: Final = 0.05


class Solver:
    def __init__(self) -> None:
        require_room()
        self._context = z3.Context()
        self._solver = z3.SimpleSolver(ctx=self._context)
        # Z3 would swallow Ctrl-C. The waiting thread takes it instead.
        self._solver.set("ctrl_c", False)
        self._solver.set("model", False)
        self._constants: dict[str, Any] = {}
        self._assigned: set[int] = set()

    def run(self, commands: str) -> None:
        self._solver.from_string(commands)

    def is_satisfiable(self, assumptions: list[str]) -> bool:
        result = self._check([self._constant(symbol) for symbol in assumptions])
        if result == z3.unknown:
            raise UndecidedError(f"Z3 gave up: {self._solver.reason_unknown()}")
        self._assigned = self._assignment() if result == z3.sat else set()
        return bool(result == z3.sat)

    def is_true(self, symbol: str) -> bool:
        """Whether the last check made the constant true."""
        return self._constant(symbol).as_ast().value in self._assigned

    def _assignment(self) -> set[int]:
        # A model would give a value to every term, in quadratic time and deaf to interruption.
        # The trail has the true literals, and Z3 keeps equal expressions at one address.
        trail, context = self._solver.trail(), self._context.ref()
        return {z3.Z3_ast_vector_get(context, trail.vector, i).value for i in range(len(trail))}

    def core(self) -> set[str]:
        """Assumptions that were enough for the last refutation."""
        return {literal.decl().name() for literal in self._solver.unsat_core()}

    def _constant(self, symbol: str) -> Any:
        if symbol not in self._constants:
            self._constants[symbol] = z3.Bool(symbol, self._context)
        return self._constants[symbol]

    def _check(self, assumptions: list[Any]) -> Any:
        literals = (z3.Ast * len(assumptions))(*[literal.as_ast() for literal in assumptions])
        arguments = self._context.ref(), self._solver.solver, len(literals), literals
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
