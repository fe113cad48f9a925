"""The step relation, one action at a time.

A state in the middle of atomic actions is `locked` to their session, and is not the end of a run.
"""

from itertools import permutations, product
from typing import NamedTuple

from .assertions import SENT, is_closed
from .protocols import RECEIVES, carried, flattened, parameters
from .terms import (
    EMPTY,
    ID,
    INTRUDER,
    KEY_PAIR,
    NONCE,
    PAIR,
    OutOfScope,
    inverse,
    matches,
    matches_all,
    substitute,
    subterms,
    total,
    tupled,
    variables,
)


class Progress(NamedTuple):
    """How far one session is. `branch` has the index of each guard whose `else` it took."""

    values: frozenset
    learnt: tuple = ()
    facts: frozenset = frozenset()
    branch: tuple = ()
    index: int = 0


class State(NamedTuple):
    """`frame` is the intruder's. `spent` has the entitlements that it has used."""

    frame: object
    sessions: tuple
    locked: int | None = None
    started: tuple = ()
    links: tuple = ()
    entries: tuple = ()
    closed: frozenset = frozenset()
    passed: frozenset = frozenset()
    spent: frozenset = frozenset()
    events: tuple = ()
    said: tuple = ()


class Said(NamedTuple):
    """A step of the view. `sender` is None unless it is a plain send."""

    term: object
    assertion: object = None
    sender: str | None = None
    is_delivery: bool = False


class Moves(NamedTuple):
    """`shown` has (label, state), and `wanted` has (label, session, action) for the intruder."""

    silent: list
    shown: list
    wanted: list


def _added(multiset, item):
    return tuple(sorted((*multiset, item), key=repr))


def _message(action, values):
    return [part and substitute(part, values) for part in (action.term, action.fact)]


def fresh_name(variable, session, suffix=""):
    return f"{variable[1:]}_{session + 1}{suffix}"


class System:
    """The runs of one list of sessions."""

    def __init__(self, model, sessions):
        self.model, self.sessions = model, sessions
        self.running = [i for i, s in enumerate(sessions) if s.agent not in model.corrupt]
        corrupt = [(i, s) for i, s in enumerate(sessions) if s.agent in model.corrupt]
        rights = [(i, action) for i, s in corrupt for action in flattened(s.actions)]
        self._entitlements = [(i, a) for i, a in rights if a.kind in ("post", "close")]
        self.seen = {name for name, board in model.boards.items() if not board.get("secret")}
        self.seen |= {a.fields["board"] for _, a in rights if a.kind in ("read", "collect")}
        phases = [a.fields for role in model.roles.values() for a in role if a.kind == "phase"]
        self._deadlines = dict.fromkeys(f["name"] for f in phases if f.get("deadline"))
        self._phases = {fields["name"]: {} for fields in phases}
        for i in self.running:
            for index, action in enumerate(sessions[i].actions):
                if action.kind == "phase":
                    self._phases[action.fields["name"]][i] = index
        self.frame = model.first_frame(model.dishonest, sessions)
        self._first_frames = {a: model.first_frame([a], sessions) for a in model.agents}
        # Whether it chose a value for a variable that a message does not reveal.
        self._moves, self.has_guessed = {}, False
        inserted = [action.fact for _, action in rights if action.kind == "insert"]
        own = [*inserted, *(f for agent in model.corrupt for f in model.facts.get(agent[1:], ()))]
        self._granted = frozenset(p[0] for f in own for p in subterms(f) if p[0][0] == "%")
        self._has_word = any(fact[0][0] != "%" for fact in inserted)

    def first_states(self):
        """One for each choice of the agents that sessions leave open."""
        choices = []
        for index, session in enumerate(self.sessions):
            given = {ID: [session.agent] if session.agent else self.model.honest}
            given |= {variable: [value] for variable, value in session.values.items()}
            for variable in parameters(session.actions, given) if index in self.running else ():
                given[variable] = self.model.agents
            learnt = () if session.agent else tuple(session.values.values())
            every = [frozenset(zip(given, c, strict=True)) for c in product(*given.values())]
            choices.append([Progress(values, learnt) for values in every])
        return [State(self.frame, sessions) for sessions in product(*choices)]

    def fresh_names(self):
        actions = [(i, a) for i in self.running for a in flattened(self.sessions[i].actions)]
        return [fresh_name(variable, i) for i, action in actions for variable in action.fresh]

    def remaining(self, session, progress):
        actions = self.sessions[session].actions
        for guard in progress.branch:
            actions = actions[guard].otherwise
        return actions[progress.index :]

    def is_finished(self, state, session):
        progress = state.sessions[session]
        return not progress.branch and progress.index == len(self.sessions[session].actions)

    def moves(self, state):
        moves = self._moves.get(state)
        if moves is None:
            moves = Moves([], [], [])
            for session in self.running if state.locked is None else [state.locked]:
                actions = self.remaining(session, state.sessions[session])
                if actions and all(self._has_reached(state, session, d) for d in state.passed):
                    self._act(state, session, actions[0], moves)
            if state.locked is None:
                self._intrude(state, moves)
            self._moves[state] = moves
        return moves

    def supply(self, state, session, action, term):
        """The states after the intruder delivers this term, or posts it for a corrupt session."""
        if action.kind == "post":
            if not matches(action.term, term, {ID: self.sessions[session].agent}):
                return []
            state = state._replace(spent=state.spent | {(session, id(action))})
            return [after for _, after in self._post(state, action, term)]
        states = []
        found = matches(action.carried, term, dict(state.sessions[session].values))
        for values in (each for shown in found for each in self._completed(state, action, shown)):
            own, fact = _message(action, values)
            if not fact or self._can_claim(state, fact):
                after = self._advance(state, session, values, [term], [fact] * bool(fact))
                states.append(self._saying(after, Said(own, fact, is_delivery=True)))
        return states

    def _completed(self, state, action, values):
        """With each name for a nonce that the assertion speaks of and does not reveal."""
        hidden = [v for v in variables(action.fact) if v not in values] if action.fact else []
        if not hidden:
            return [values]
        if len(hidden) > 1 or hidden[0][1] != NONCE:
            raise OutOfScope("variables that the message does not reveal, other than one nonce")
        self.has_guessed = True
        bound = [value for each in state.sessions for _, value in sorted(each.values)]
        used = [part for term in (*bound, *values.values()) for part in subterms(term)]
        names = dict.fromkeys([*self.model.constants, *self.model.nonces, *used, "#n_I1", "#n_I0"])
        return [values | {hidden[0]: name} for name in names if name[0] == NONCE]

    def knowledge(self, state, agent, new=()):
        """The agent's frame and its assertions."""
        own = self._colleagues(state, agent)
        facts = [fact for each in own for fact in each.facts]
        if agent != INTRUDER:
            frame = self._first_frames[agent].extended(*(t for each in own for t in each.learnt))
            return frame.extended(*new), [*facts, *self.model.first_facts([agent])]
        for step in (step for step in state.said if not step.is_delivery):
            parts = [part for part in (step.assertion, step.term) if part]
            facts += [step.assertion] * bool(step.assertion)
            facts += [(SENT, step.sender, p) for p in parts if step.sender and self.model.has_sent]
        return state.frame.extended(*new), [*facts, *self.model.first_facts(self.model.dishonest)]

    def _can_claim(self, state, assertion):
        """Whether the intruder can put it in a message."""
        model, sequent = self.model, (*self.knowledge(state, INTRUDER), assertion)
        if model.derives(*sequent, forbidden=model.local_rules, granted=self._granted):
            return True
        if self._has_word and model.derives(*sequent, granted=self._granted):
            raise OutOfScope("what a corrupt agent may insert")
        return False

    def _saying(self, state, step):
        is_kept = self.model.has_assertions or self.model.has_sent
        return state._replace(said=(*state.said, step)) if is_kept else state

    def _has_reached(self, state, session, phase):
        progress, place = state.sessions[session], self._phases[phase].get(session)
        return place is None or (*progress.branch, progress.index)[0] >= place

    def _intrude(self, state, moves):
        for name in self._deadlines:
            if name not in state.passed:
                moves.shown.append(
                    (("deadline", name), state._replace(passed=state.passed | {name}))
                )
        for session, action in self._entitlements:
            if (right := (session, id(action))) in state.spent:
                continue
            if action.kind == "post":
                moves.wanted.append((("post", action.fields["board"]), session, action))
            else:
                self._close(state._replace(spent=state.spent | {right}), action, moves)

    def _colleagues(self, state, agent):
        return [state.sessions[i] for i in self.running if (ID, agent) in state.sessions[i].values]

    def _derives(self, state, agent, term, new=()):
        return self.knowledge(state, agent, new)[0].derives(term)

    def _advance(self, state, session, values, learnt=(), facts=(), fails=False):
        old = state.sessions[session]
        place = ((*old.branch, old.index), 0) if fails else (old.branch, old.index + 1)
        new = Progress(frozenset(values.items()), (*old.learnt, *learnt), old.facts, *place)
        if facts:
            new = new._replace(facts=old.facts.union(facts))
        rest, started = self.remaining(session, new), state.started
        if session not in started:
            # Only the order among one agent's sessions of one role ever matters.
            started = tuple(sorted((*started, session), key=lambda i: str(self.sessions[i][:2])))
        sessions = (*state.sessions[:session], new, *state.sessions[session + 1 :])
        locked = session if rest and rest[0].fields.get("atomic") else None
        frame = state.frame.extended(*learnt) if values[ID] == INTRUDER else state.frame
        return State(frame, sessions, locked, started, *state[4:])

    def _act(self, state, session, action, moves):
        values, kind = dict(state.sessions[session].values), action.kind
        agent, peer = values[ID], action.peer and substitute(action.peer, values)
        if peer not in self.model.honest or agent not in self.model.honest:
            peer = None
        label = (kind, None if kind.startswith("anonymous") else agent)
        if kind in RECEIVES and not peer:
            moves.wanted.append((label, session, action))
        elif kind in RECEIVES:
            for at, (*ends, message) in enumerate(state.links):
                if ends == [peer, agent]:
                    taken = state._replace(links=state.links[:at] + state.links[at + 1 :])
                    moves.silent.extend(self._take(taken, session, action, values, message))
        elif kind in ("send", "anonymous_send", "post"):
            new = self._make_fresh(action, session, values)
            term, fact = _message(action, values)
            frame, facts = self.knowledge(state, agent, new)
            if not frame.derives(carried(term, fact)):
                return
            if fact and not self.model.derives(
                frame, facts, fact, forbidden=self.model.local_rules
            ):
                return
            after = self._advance(state, session, values, new)
            if kind == "post":
                for label, posted in self._post(after, action, term):
                    self._record(label, posted, moves)
            elif peer:
                links = _added(state.links, (agent, peer, (term, fact)))
                moves.silent.append(after._replace(links=links))
            else:
                after = after._replace(frame=after.frame.extended(carried(term, fact)))
                moves.shown.append((label, self._saying(after, Said(term, fact, label[1]))))
        elif kind == "close":
            self._close(self._advance(state, session, values), action, moves)
        elif kind == "collect":
            moves.silent.extend(self._collect(state, session, action, values))
        elif kind == "insert":
            facts = [substitute(action.fact, values)]
            moves.silent.append(self._advance(state, session, values, facts=facts))
        elif kind == "event":
            events = _added(state.events, substitute(action.fact, values))
            moves.silent.append(self._advance(state, session, values)._replace(events=events))
        elif kind == "phase":
            if self._is_open(state, action.fields["name"]):
                moves.silent.append(self._advance(state, session, values))
        elif not action.fields.get("closed") or action.fields["board"] in state.closed:
            ways = self._ways_to_pass(state, action, values)
            moves.silent.extend(self._advance(state, session, *way) for way in ways)
            if not ways and action.otherwise is not None:
                moves.silent.append(self._advance(state, session, values, fails=True))

    def _take(self, state, session, action, values, message):
        """A receive from a private link, which leaves unread a part that it has no pattern for."""
        patterns = (action.term, action.fact)
        term, fact = (pattern and part for pattern, part in zip(patterns, message, strict=True))
        if [bool(term), bool(fact)] != list(map(bool, patterns)):
            return []
        found = matches_all([p for p in patterns if p], [p for p in (term, fact) if p], values)
        return [
            self._advance(state, session, each, [carried(term, fact)], [fact] * bool(fact))
            for each in found
            if all(map(is_closed, each.values()))
        ]

    def _is_open(self, state, phase):
        if phase in self._deadlines:
            return phase in state.passed
        return all(self._has_reached(state, other, phase) for other in self._phases[phase])

    def _make_fresh(self, action, session, values, suffix=""):
        names = [fresh_name(variable, session, suffix) for variable in action.fresh]
        values.update(zip(action.fresh, names, strict=True))
        return [*names, *(inverse(name) for name in names if name[0] == KEY_PAIR)]

    def _ways_to_pass(self, state, action, values):
        """For each, the values after the guard and what the agent learns."""
        if action.kind == "match":
            term = substitute(action.term, values)
            found = matches(action.pattern, term, values)
            return [(v, ()) for v in found] if self._derives(state, values[ID], term) else []
        if action.kind == "read":
            entries = [term for board, term in state.entries if board == action.fields["board"]]
            ways = [(v, [term]) for term in entries for v in matches(action.pattern, term, values)]
            return [(values, ())] * (not ways) if action.fields.get("absent") else ways
        fact = substitute(action.fact, values)
        is_known = self.model.derives(*self.knowledge(state, values[ID]), fact, compares=True)
        return [(values, ())] * (is_known == (action.kind == "confirm"))

    def _record(self, label, state, moves):
        if label[1] in self.seen:
            moves.shown.append((label, state))
        else:
            moves.silent.append(state)

    def _close(self, state, action, moves):
        board = action.fields["board"]
        self._record(("close", board), state._replace(closed=state.closed | {board}), moves)

    def _post(self, state, action, term):
        board, entries = action.fields["board"], state.entries
        is_keyed = self.model.boards[board].get("keyed")
        if board in state.closed or (is_keyed and term[0] != PAIR):
            return []
        if is_keyed:
            entries = [(b, old) for b, old in entries if b != board or old[1] != term[1]]
        if board in self.seen:
            state = self._saying(state._replace(frame=state.frame.extended(term)), Said(term))
        return [(("post", board), state._replace(entries=_added(entries, (board, term))))]

    def _collect(self, state, session, action, values):
        if action.fields["board"] not in state.closed:
            return []
        learnt, options = [], []
        for number, (board, entry) in enumerate(state.entries):
            if board == action.fields["board"] and (ways := matches(action.pattern, entry, values)):
                fresh = {}
                learnt += [entry, *self._make_fresh(action, session, fresh, f"_{number}")]
                options.append(dict.fromkeys(substitute(action.term, w | fresh) for w in ways))
        results = {}
        # An entry that matches in several ways gives the term of any one of them.
        for terms in product(*options):
            if not all(self._derives(state, values[ID], term, learnt) for term in terms):
                continue
            if action.fields["as"] == "sum":
                results[total(terms)] = None
            else:
                results |= dict.fromkeys(tupled([*order, EMPTY]) for order in permutations(terms))
        return [
            self._advance(state, session, found, learnt)
            for result in results
            for found in matches(action.into, result, values)
        ]
