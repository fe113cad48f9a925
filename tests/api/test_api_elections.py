"""From Python: checks that are watched or stopped, and runs with boards, branches and deadlines."""

import io
import json
import sys
from types import SimpleNamespace

import pytest
from commanding import ACCEPTANCE, LEAK

import smtassert
from smtassert import InputError, Step, StepError
from smtassert.api import checks, progress
from smtassert.jobs import Pool


def load(name):
    return smtassert.load(ACCEPTANCE / f"{name}.json")


def test_a_goal_may_be_a_dict():
    lowe = load("runs/needham_schroeder")
    result = lowe.check({"kind": "never_derivable", "term": "sk(A)"})
    assert (result.verdict, result.warnings) == ("holds", ())
    renamed = lowe.check({"name": lowe.goals[0], "kind": "secret", "term": "A"})
    assert (renamed.verdict, renamed.warnings) == ("fails", ())
    with pytest.raises(InputError, match="'nobody'"):
        lowe.check({"kind": "secret", "role": "nobody", "term": "na"})


@pytest.mark.parametrize(
    "options", [{"cluster": 1}, {"solver": "cvc5"}, {"strict": "yes"}, {"progress": None}]
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(InputError, match=f"{next(iter(options))} must be"):
        smtassert.load(LEAK).check(**options)


def watch(monkeypatch, action):
    """Have `action` called with the cluster and the progress callback, after the first goal."""

    def pool(seconds, memory, jobs, cluster, on_progress):
        def watched(goals):
            yield from Pool(seconds, memory).check_all(goals[:1])
            action(cluster, lambda: on_progress(goals[0][1], 2.0, 1234))
            yield from Pool(seconds, memory).check_all(goals[1:])

        return SimpleNamespace(check_all=watched, close=lambda: None)

    monkeypatch.setattr(checks, "Pool", pool)


def test_a_cluster_address_is_passed_on(monkeypatch):
    seen = []
    watch(monkeypatch, lambda cluster, _: seen.append(cluster))
    assert smtassert.load(LEAK).check(cluster="an address").as_expected
    assert seen == ["an address"]


def interrupt(*_):
    raise KeyboardInterrupt


def test_ctrl_c_keeps_the_finished_verdicts(monkeypatch):
    watch(monkeypatch, interrupt)
    with pytest.raises(KeyboardInterrupt) as stopped:
        smtassert.load(LEAK).check()
    first, *others = stopped.value.results
    assert first.verdict == "holds" and first.name in stopped.value.__notes__[0]
    assert {(r.verdict, r.reason) for r in others} == {("unknown", "the check was interrupted")}
    with pytest.raises(KeyboardInterrupt) as stopped:
        load("caveats/truthful").trust()
    trust = stopped.value.results
    assert trust.undecided(trust.goals[0]) == [["G"]]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "is_wanted", "is_shown"),
    [(Terminal, True, True), (Terminal, False, False), (io.StringIO, True, False)],
)
def test_progress_shows_on_a_terminal(stream, is_wanted, is_shown, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream())
    watch(monkeypatch, lambda _, tell: tell())
    smtassert.load(LEAK).check(progress=is_wanted)
    assert ("[2 of 60 s, 1,234 states] the value is 0" in sys.stderr.getvalue()) == is_shown


def test_progress_in_a_notebook_rewrites_one_output_and_empties_it(monkeypatch):
    shown = []

    def display(data, **_):
        shown.append(data["text/plain"])
        return SimpleNamespace(update=display)

    shell = SimpleNamespace(kernel=None)
    ipython = SimpleNamespace(get_ipython=lambda: shell, display=SimpleNamespace(display=display))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    with progress.Progress(0) as line:
        for seconds in (0.5, 1, 2):
            line.update("goal", seconds, 0)
    assert shown == ["[1 s] goal", "[2 s] goal", ""]


def test_a_protocol_shows_its_roles_and_sessions():
    belenios = load("elections/belenios")
    for shown in (str(belenios), belenios._repr_html_()):
        assert all(word in shown for word in ("registrar", "collect", "V0", "yes"))


def test_saving_a_privacy_failure_saves_the_attack(tmp_path):
    result = load("privacy/guessable").check()[1]
    result.save(tmp_path / "saved.json")
    assert json.loads((tmp_path / "saved.json").read_bytes())["export"] == "attack"
    assert result.name in str(smtassert.verify(tmp_path / "saved.json"))


@pytest.mark.parametrize(
    "name",
    [
        "elections/belenios_both_corrupt",
        "elections/alias_clash",
        "elections/counted_twice",
        "branches/key_leaks_after_deadline",
        "branches/error_echoes_the_ticket",
        "primitives/diffie_hellman",
        "primitives/fresh_key_pair_unsigned",
        "dishonest/corrupt_authority",
    ],
)
def test_an_attack_can_be_taken_by_hand_and_each_step_is_offered(name):
    protocol = load(name)
    attack = next(
        r for r in protocol.check() if r.verdict == "fails" and r.kind != "executable"
    ).run
    run = protocol.start()
    for step in attack.steps:
        offered = run.enabled(step.session or None)
        assert step.message.split()[0] in {other.message.split()[0] for other in offered}
        assert all(run.step(other).steps[-1].message == other.message for other in offered[:5])
        run = run.step(step)
    assert [step.message for step in run.steps] == [step.message for step in attack.steps]


def test_a_step_shows_its_message():
    (step,) = load("runs/needham_schroeder").start().step(1, {"b": "B"}).steps
    assert repr(step) == "Step(session=1, values={'b': 'B'}, message='send {(na_1, A)}_pk(B)')"
    assert step == Step(1, {"b": "B"})


def test_the_intruder_posts_once_for_a_corrupt_agent():
    start = load("elections/helios_corrupt_server").start()
    run = start.step(4, {"V": "V0", "v": "no", "r": "n_I1"})
    assert run.steps[0].action == 2 and "post (V0, cast(no, n_I1))" in run.steps[0].message
    with pytest.raises(StepError, match="no post or close left"):
        run.step(4)
    with pytest.raises(StepError, match="only these actions are left: 2"):
        start.step(Step(4, action=1))
    with pytest.raises(StepError, match="is not corrupt"):
        start.step(Step(1, action=1))


def test_an_election_finishes_without_its_corrupt_voter():
    run = load("elections/mixnet").honest_run()
    assert run.finished
    assert "yes" in run.values(4)["result"]
