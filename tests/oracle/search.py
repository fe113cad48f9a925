"""Walks over what the intruder can see and do.

A node has every state, of either side, that one sequence of labels and recipes leads to and that
the intruder cannot tell apart. Nothing is reduced, so what a walk finds is real. Only the choice of
recipes is incomplete.
"""

from itertools import permutations
from random import Random

from . import views
from .frames import Frame
from .goals import sought
from .messages import Messages
from .protocols import Model, carried, sides
from .steps import System
from .terms import INTRUDER, OutOfScope, is_basic, is_numeral

PRIVACY = ("indistinguishable", "anonymity", "receipt_freeness")
_DRAWS = 6
_MOST_STATES = 1000


class Node:
    """`members` are pairs of a side and a state. `trace` is the labels and recipes so far."""

    def __init__(self, systems, members, trace):
        self.trace, self.children = trace, {}
        self.members, self.shown, self.wanted = list(dict.fromkeys(members)), {}, {}
        seen = set(self.members)
        for side, state in self.members:
            if len(self.members) > _MOST_STATES:
                raise OutOfScope("too many states behind one view")
            moves = systems[side].moves(state)
            for after in moves.silent:
                if (side, after) not in seen:
                    seen.add((side, after))
                    self.members.append((side, after))
            for label, after in moves.shown:
                self.shown.setdefault(label, []).append((side, after))
            for label, *where in moves.wanted:
                self.wanted.setdefault(label, []).append((side, state, *where))
        self.ends = [(side, state) for side, state in self.members if state.locked is None]
        self.progress = sum(each.index for each in self.members[-1][1].sessions)


class Search:
    """Looks for a run without a twin or, given any other goal, for a state that it is about."""

    def __init__(self, schema, goal):
        model = Model(schema)
        sessions = model.sessions(() if goal["kind"] == "derivable" else schema.get("sessions", ()))
        lists = sides(model, sessions, goal) if goal["kind"] in PRIVACY else [sessions]
        self.model, self.systems = model, [System(model, each) for each in lists]
        if len(lists) == 2 and any(s.agent == INTRUDER for each in lists for s in each):
            raise OutOfScope("a session of the intruder in a comparison")
        # Whether some step was left out because the oracle could not judge it.
        self.has_gaps = False
        self._is_sought = None if len(lists) == 2 else sought(self.systems[0], goal)
        self.work, self.found, self._nodes = 0, None, []
        self.roots = [self._node(alike, ()) for alike in self._first_classes()]

    def _first_classes(self):
        """The intruder's initial terms are a set, so it may hold them in any order."""
        frames = [system.frame for system in self.systems]
        first = [(side, s) for side, each in enumerate(self.systems) for s in each.first_states()]
        if frames[0] is frames[-1]:
            return [first]
        names, others = (f.names | set(filter(is_basic, f.analysis.pieces)) for f in frames)
        if not all(map(is_numeral, names ^ others)):
            # A name is a recipe, and this one is defined on one side only. Numerals are on both.
            return [[member for member in first if member[0] == side] for side in (0, 1)]
        if len({len(frame.terms) for frame in frames}) > 1:
            raise OutOfScope("the intruder starts with more terms on one side")
        if len(frames[0].terms) > 3:
            raise OutOfScope("too many initial terms to pair")
        classes = [[(side, s, order) for side, s in first for order in permutations(s.frame.terms)]]
        bare = Frame(self.model.rules, names)
        for size in range(1, len(frames[0].terms) + 1):
            classes = [
                alike
                for each in classes
                for alike in self._classes(
                    [(side, s._replace(frame=bare.extended(*o[:size])), o) for side, s, o in each]
                )
            ]
        return [[member[:2] for member in alike] for alike in classes]

    def explore(self, effort, is_lazy=False, patience=25):
        """The trace of what was sought, if random walks find it among about `effort` states.

        It also stops after `patience` walks in a row that meet no new state.
        """
        random = Random(0)
        messages = [Messages(system, random, is_lazy) for system in self.systems]
        idle, limit = 0, self.work + effort
        while self._nodes and self.found is None and self.work < limit and idle < patience:
            node, work = random.choice(self.roots), self.work
            if random.random() < 0.5:
                node = max(random.choices(self._nodes, k=4), key=lambda each: each.progress)
            manner = random.choice((0.3, 0.7, 0.95)), random.choice((0, 0.5, 0.9))
            while node and self.found is None:
                node = self._wander(node, random, messages, *manner)
            idle = idle + 1 if work == self.work else 0
        return self.found

    def follow(self, steps):
        """The same, along these labels alone. Each has the message that the intruder gives."""
        nodes = self.roots
        for label, message in steps:
            if self.found is None:
                nodes = [new for node in nodes for new in self.following(node, label, message)]
        return self.found

    def following(self, node, label, message):
        recipes = [None]
        if message is not None:
            recipes += [
                state.frame.recipe(carried(*message)) for _, state, *_ in node.wanted.get(label, ())
            ]
        return [child for r in dict.fromkeys(recipes) for child in self._children(node, label, r)]

    def _wander(self, node, random, messages, haste, loyalty):
        for _ in range(_DRAWS if node.wanted else 0):
            if node.shown and random.random() < haste:
                break
            label = random.choice(list(node.wanted))
            side, *where = random.choice(node.wanted[label])
            recipe = messages[side].draw(*where, loyalty)
            if recipe is not None and (children := self._children(node, label, recipe)):
                return random.choice(children)
        if not node.shown:
            return None
        # A deadline or a close ends much, so it is mostly left for last.
        weights = [0.15 if kind in ("deadline", "close") else 1 for kind, _ in node.shown]
        children = self._children(node, random.choices(list(node.shown), weights)[0])
        return random.choice(children) if children else None

    def _children(self, node, label, recipe=None):
        if (label, recipe) not in node.children:
            try:
                node.children[label, recipe] = self._new_children(node, label, recipe)
            except OutOfScope:
                node.children[label, recipe], self.has_gaps = [], True
                self.work += _MOST_STATES // 50
        return node.children[label, recipe]

    def _new_children(self, node, label, recipe):
        members = list(node.shown.get(label, ()))
        recipes = [recipe] * (recipe is not None)
        if label[0] == "post" and label in node.wanted:
            # The view does not say who posts, so the intruder's post may be an agent's twin.
            before = {state.frame.terms: state.frame for _, state in node.members}
            posts = dict.fromkeys(state.frame.terms for _, state in members)
            recipes += [before[t[:-1]].recipe(t[-1]) for t in posts if t[:-1] in before]
        for each in dict.fromkeys(r for r in recipes if r is not None):
            members += self._supplied(node, label, each)
        if recipe is not None and label[0] == "post":
            members = self._posts_of(recipe, label, members)
        trace = (*node.trace, (label, recipe))
        return [self._node(alike, trace) for alike in self._classes(members)]

    def _posts_of(self, recipe, label, members):
        if label[1] not in self.systems[0].seen:
            return members
        return [(side, s) for side, s in members if s.frame.value(recipe) == s.frame.terms[-1]]

    def _supplied(self, node, label, recipe):
        terms, members = {}, []
        for side, state, session, action in node.wanted.get(label, ()):
            if state.frame not in terms:
                terms[state.frame] = state.frame.value(recipe)
            if (term := terms[state.frame]) is not None:
                after = self.systems[side].supply(state, session, action, term)
                members += [(side, each) for each in after]
        return members

    def _classes(self, members):
        by_view, classes = {}, {}
        for member in members:
            by_view.setdefault((member[1].frame, member[1].said), []).append(member)
        for view, alike in by_view.items():
            known = [] if self._is_sought else classes
            first = next((other for other in known if self._look_alike(other, view)), view)
            classes.setdefault(first, []).extend(alike)
        return list(classes.values())

    def _look_alike(self, first, second):
        if not first[0].looks_like(second[0]):
            return False
        initial = self.model.first_facts(self.model.dishonest)
        both = [(frame, initial, said) for frame, said in (first, second)]
        return not self.model.has_assertions or views.are_equal(self.model, *both)

    def _node(self, members, trace):
        node = Node(self.systems, members, trace)
        self.work += len(node.members)
        if node.shown or node.wanted:
            self._nodes.append(node)
        if self._is_sought:
            is_found = any(self._is_sought(state) for _, state in node.ends)
        else:
            is_found = len({side for side, _ in node.ends}) == 1
        if is_found and self.found is None:
            self.found = trace
        return node
