"""Random sequents, and random derivations from them by the kernel's rules applied forwards."""

import itertools
from dataclasses import replace

from prover_examples import ALGEBRA, PUBLIC, READER

from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.model.calculus import EXISTS_ELIM, OR_ELIM, STRIP
from smtassert.prover.derivation import Derivation, unsealed
from smtassert.prover.terms import TermProofs
from smtassert.syntax.assertions import And, Eq, Exists, Or, Pred, Rule, Says, Sent
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import instantiate, same, substitute
from smtassert.syntax.terms import (
    BALLOT,
    ENCRYPT,
    PAIR,
    SUM,
    LogicVar,
    Term,
    apply,
    is_basic,
    is_constructed,
)

LEAVES = [READER.term(text) for text in ["0", "1", "m", "{v}_k", "{w}_k", "h(n)"]]
AGENTS = [READER.term(text) for text in "IAB"]
HELD = tuple(READER.term(text) for text in (*PUBLIC, "{v}_k"))
OPENED = [READER.term(text) for text in ["{h(n)}_sk(A)", "ballot(0, m, pk(I))", "commit(m, 1)"]]
SYMBOLS = {symbol.name: symbol for symbol in ALGEBRA.symbols}
DECLARED_OPS = (PAIR, "commit", "secret", "mix", "mix", "shared", "pub")
PLAIN_OPS, ALL_OPS = (PAIR, ENCRYPT, "h"), (PAIR, "h", BALLOT, SUM, SUM)


class Maker:
    """Makes random terms, assertions and knowledge."""

    def __init__(self, random, ops=PLAIN_OPS, granted=""):
        self.random, self.ops, self.granted = random, ops, frozenset(granted)
        self._numbers = itertools.count()

    def variable(self):
        return LogicVar(f"x{next(self._numbers)}")

    def term(self, scope=(), depth=2):
        random = self.random
        if depth == 0 or random.random() < 0.6:
            return random.choice(scope if scope and random.random() < 0.65 else LEAVES)
        op = random.choice(self.ops)
        arguments = [self.term(scope, depth - 1) for _ in range(SYMBOLS[op].arity)]
        if op == BALLOT and random.random() < 0.7:
            arguments[2] = READER.term("pk(T)")
        return apply(SYMBOLS[op], *arguments)

    def assertion(self, scope=(), depth=3):
        random = self.random
        kinds = ["eq", "p", "e"] + ["and", "or", "exists", "exists", "says", "sent"] * (depth > 0)
        match random.choice(kinds):
            case "eq":
                return Eq(self.term(scope), self.term(scope))
            case "p":
                return Pred(random.choice("pq"), self.term(scope))
            case "e":
                return Pred("e", self.term(scope, 1), self.term(scope, 1))
            case "exists":
                new = [self.variable() for _ in range(random.randint(1, 2))]
                parts = [self.assertion((*scope, *new), depth - 1) for _ in new]
                return Exists.of(new, And.of(parts))
            case "says":
                return Says(random.choice([*AGENTS, *scope[:1]]), self.assertion(scope, depth - 1))
            case "sent":
                what = random.choice([self.term(scope), self.assertion(scope, depth - 1)])
                return Sent(random.choice(AGENTS), what)
            case kind:
                parts = [self.assertion(scope, depth - 1) for _ in range(random.randint(2, 3))]
                return (And if kind == "and" else Or).of(parts)

    def rule(self):
        scope = (self.variable(), self.variable())
        premise = self.assertion(scope, 1)
        return Rule(premise.free, premise, self.assertion(premise.free, 1))

    def knowledge(self, rules=0):
        assertions = [self.assertion() for _ in range(self.random.randint(1, 4))]
        theory = tuple(self.rule() for _ in range(rules))
        seal = self.random.random() < 0.85
        held = (*HELD, *self.random.sample(OPENED, self.random.randint(0, 2)))
        return Knowledge(held, tuple(assertions), theory, seal, ALGEBRA, self.granted)


def disjunctive_sequent(generator):
    """Few variables and values, so that the disjunctions bear on each other and on the goal."""
    maker = Maker(generator)
    scope = [maker.variable() for _ in range(4)]

    def atom():
        if generator.random() < 0.3:
            return Pred("p", maker.term(scope, 0))
        return Eq(generator.choice(scope), maker.term(scope[:2], 1))

    def clause():
        return Or.of([And.of([atom() for _ in range(generator.randint(1, 2))]) for _ in range(2)])

    marks = [Pred(f"is{i}", variable) for i, variable in enumerate(scope)]
    body = And.of([*marks, *(clause() for _ in range(generator.randint(2, 7)))])
    goal = And.of([*marks, *(Or.of([atom(), clause()]) for _ in range(generator.randint(1, 2)))])
    knowledge = replace(maker.knowledge(), assertions=(Exists.of(scope, body),))
    return Sequent(knowledge, Exists.of(scope, goal))


class Forwards:
    """Each method that is named after a rule applies it to a pool of derivations, if it can."""

    RULES = (
        *("reflexivity", "symmetry", "transitivity", "congruence", "injectivity", "absurd"),
        *("says_intro", STRIP, "and_intro", "and_elim", "and_elim", "or_intro", "theory"),
        *("granted", "compare"),
        *("substitution", "exists_intro", OR_ELIM, EXISTS_ELIM) * 2,
    )

    def __init__(self, maker, knowledge, forbidden=frozenset(), compares=False):
        self.maker, self.random = maker, maker.random
        self.knowledge, self.forbidden, self.compares = knowledge, forbidden, compares
        self.seal = knowledge.sealer.seal
        self.terms = TermProofs(knowledge.sealer.deduction)
        self.depth = 0

    def sequents(self, steps=30):
        """Each sequent that the steps prove, with its derivation."""
        given = [Derivation("given", self.seal(each)) for each in self.knowledge.assertions]
        for proved in self.grow(given, steps)[len(given) :]:
            goal = unsealed(proved.conclusion)
            # A derivation may make a term that would be sealed if a goal spelt it out.
            if not goal.free and self.seal(goal) is proved.conclusion:
                yield Sequent(self.knowledge, goal, self.forbidden, self.compares), proved

    def grow(self, pool, steps):
        pool = list(pool)
        for _ in range(steps):
            rule = self.random.choice(self.RULES)
            proved = None if rule in self.forbidden else getattr(self, rule)(pool)
            if proved and proved.conclusion.size < 70:
                pool.append(proved)
        return pool

    def pick(self, pool, kind=object):
        fitting = [proved for proved in pool if isinstance(proved.conclusion, kind)]
        return self.random.choice(fitting[-self.random.randint(1, 8) :]) if fitting else None

    def reflexivity(self, pool):
        term = self.random.choice([*LEAVES[:2], *self.pick(pool).conclusion.free])
        return Derivation("reflexivity", Eq(term, term), [self.terms.of(term)])

    def symmetry(self, pool):
        equal = self.pick(pool, Eq)
        return equal and Derivation("symmetry", Eq(*equal.conclusion.children[::-1]), [equal])

    def transitivity(self, pool):
        if first := self.pick(pool, Eq):
            left, middle = first.conclusion.children
            others = [p for p in pool if isinstance(p.conclusion, Eq)]
            others += [self.symmetry([other]) for other in others]
            second = self.pick([p for p in others if p.conclusion.children[0] is middle])
            right = second.conclusion.children[1]
            return Derivation("transitivity", Eq(left, right), [first, second])
        return None

    def congruence(self, pool):
        op = SYMBOLS[self.random.choice(self.maker.ops)]
        premises = [self.pick(pool, Eq) or self.reflexivity(pool) for _ in range(op.arity)]
        sides = [apply(op, *[p.conclusion.children[side] for p in premises]) for side in (0, 1)]
        return Derivation("congruence", Eq(*sides), premises)

    def injectivity(self, pool):
        if equal := self.pick(pool, Eq):
            left, right = equal.conclusion.children
            if is_constructed(left) and left.op == right.op != SUM:
                if left.head.commutative and left is not right:
                    return self.either_order(equal)
                sides = self.random.choice(list(zip(left.children, right.children, strict=True)))
                return Derivation("injectivity", Eq(*sides), [equal])
        return None

    def either_order(self, equal):
        if OR_ELIM in self.forbidden:
            return None
        (a, b), (c, d) = (side.children for side in equal.conclusion.children)
        orders = Or.of([And.of([Eq(a, c), Eq(b, d)]), And.of([Eq(a, d), Eq(b, c)])])
        return Derivation("injectivity", orders, [equal])

    def granted(self, pool):
        if not self.knowledge.granted:
            return None
        term = self.seal(self.maker.term(self.pick(pool).conclusion.free))
        return Derivation("granted", Pred(min(self.knowledge.granted), term))

    def compare(self, pool):
        term = self.random.choice([*self.knowledge.terms[len(PUBLIC) :], self.maker.term()])
        known = self.compares and self.terms.of(term)
        return known and Derivation("compare", self.seal(Eq(term, term)), [known])

    def absurd(self, pool):
        if equal := self.pick(pool, Eq):
            left, right = equal.conclusion.children
            if is_basic(left) and is_basic(right) and left is not right:
                return Derivation("absurd", self.seal(self.maker.assertion(depth=1)), [equal])
        return None

    def substitution(self, pool):
        if equal := self.pick(pool, Eq):
            before, after = equal.conclusion.children
            target = self.pick([p for p in pool if before in walk(p.conclusion)])
            place = self.maker.variable()
            template = self.abstracted(target.conclusion, before, place, 0.7)
            result = substitute(template, {place: after})
            return Derivation("substitution", result, [target, equal], [place], template)
        return None

    def abstracted(self, node, term, variable, chance):
        if node is term and self.random.random() < chance:
            return variable
        if node.is_term and not is_constructed(node):
            return node
        if isinstance(node, Exists) and not set(node.head).isdisjoint(term.free):
            return node
        return node.rebuild([self.abstracted(c, term, variable, chance) for c in node.children])

    def says_intro(self, pool):
        claim, key = self.pick(pool), self.terms.of(READER.term("sk(I)"))
        return Derivation("says_intro", Says(AGENTS[0], claim.conclusion), [claim, key])

    def strip(self, pool):
        signed = self.pick(pool, Says)
        return signed and Derivation(STRIP, signed.conclusion.children[1], [signed])

    def and_intro(self, pool):
        parts = [self.pick(pool), self.pick(pool)]
        return Derivation("and_intro", And.of([part.conclusion for part in parts]), parts)

    def and_elim(self, pool):
        both = self.pick(pool, And)
        return both and Derivation("and_elim", self.random.choice(both.conclusion.children), [both])

    def or_intro(self, pool):
        part = self.pick(pool)
        cases = [part.conclusion, self.seal(self.maker.assertion(depth=1))]
        return Derivation("or_intro", Or.of(self.random.sample(cases, 2)), [part])

    def exists_intro(self, pool):
        proved = self.pick(pool)
        term = self.random.choice(self.terms_in(proved.conclusion) or LEAVES[:1])
        return self.hidden(proved, term, 0.8)

    def terms_in(self, assertion):
        terms = [node for node in walk(assertion) if isinstance(node, Term)]
        return [term for term in terms if set(term.free) <= set(assertion.free)]

    def hidden(self, proved, term, chance):
        variable = self.maker.variable()
        body = self.abstracted(proved.conclusion, term, variable, chance)
        return Derivation("exists_intro", Exists.of([variable], body), [proved], [term])

    def theory(self, pool):
        for rule in self.knowledge.sealed_theory:
            for proved in pool:
                terms = self.terms_in(proved.conclusion)[:6]
                for values in itertools.product(terms, repeat=len(rule.variables)):
                    instance = dict(zip(rule.variables, values, strict=True))
                    if same(substitute(rule.premise, instance), proved.conclusion):
                        result = substitute(rule.conclusion, instance)
                        if all(result is not other.conclusion for other in pool):
                            return Derivation("theory", result, [proved], values)
        return None

    def under(self, pool, assumed):
        self.depth += 1
        grown = self.grow([*pool, Derivation("assume", assumed)], 14 // self.depth)
        self.depth -= 1
        return self.and_intro(grown[len(pool) :]) if self.random.random() < 0.5 else grown[-1]

    def or_elim(self, pool):
        either = self.pick(pool, Or)
        if not either or self.depth > 2:
            return None
        results = [self.under(pool, case) for case in either.conclusion.children]
        claims = [result.conclusion for result in self.random.sample(results, len(results))]
        goal = Or.of([*claims, Pred("t", LEAVES[0])])
        return Derivation(
            OR_ELIM, goal, [either, *[Derivation("or_intro", goal, [r]) for r in results]]
        )

    def exists_elim(self, pool):
        quantified = self.pick(pool, Exists)
        if not quantified or self.depth > 2:
            return None
        witnesses = [self.maker.variable() for _ in quantified.conclusion.head]
        result = self.under(pool, instantiate(quantified.conclusion, witnesses))
        for witness in witnesses:
            if witness in result.conclusion.free:
                result = self.hidden(result, witness, 1)
        return Derivation(EXISTS_ELIM, result.conclusion, [quantified, result], witnesses)
