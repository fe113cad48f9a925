"""Deduction that goes on from an earlier one shares its work and its memory."""

import tracemalloc
from random import Random

from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.layers import extension
from smtassert.check.kernel.proof import Knowledge
from smtassert.syntax.terms import ENCRYPT, NONCE, Name, apply

KEY = Name("k", NONCE)


def stages(count):
    """The deduction after each of so many ciphertexts under one key."""
    found = [Deduction([])]
    for number in range(count):
        found.append(Deduction([apply(ENCRYPT, Name(f"n{number}", NONCE), KEY)], found[-1]))
    return found


def test_a_locked_term_is_tried_again_only_when_its_key_may_have_come(monkeypatch):
    tried, try_once = [], Deduction._try
    monkeypatch.setattr(Deduction, "_try", lambda *use: (tried.append(use[1]), try_once(*use)))
    *_, middle, last = stages(300)
    assert len(tried) == 300
    opened = Deduction([KEY], middle)
    assert len(tried) == 599
    assert [opened.derives(Name(f"n{n}", NONCE)) for n in (0, 298, 299)] == [True, True, False]
    assert not any(stage.derives(Name("n0", NONCE)) for stage in (middle, last))


def test_ten_times_the_terms_take_far_less_than_the_square_in_memory():
    def memory(count):
        tracemalloc.start()
        kept = stages(count)
        used = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
        assert len(kept[-1].pieces) == count
        return used

    assert memory(2560) < 20 * memory(256)


def test_an_extension_is_a_copy_in_all_but_cost():
    random, versions = Random(0), [({}, {})]
    for _ in range(400):
        shared, copied = versions[-1] if random.random() < 0.95 else random.choice(versions)
        shared, copied = extension(shared), dict(copied)
        for _ in range(random.randrange(60)):
            key = random.randrange(5000)
            shared[key] = copied[key] = random.random()
        versions.append((shared, copied))
    for shared, copied in versions[::10]:
        assert list(shared.items()) == list(copied.items())
    assert 2 < max(len(getattr(shared, "maps", ())) for shared, _ in versions) < 7


def test_knowledge_goes_on_from_the_latest_deduction_that_was_worked_out(monkeypatch):
    a, b, c = (Name(text, NONCE) for text in "abc")
    first = Knowledge((b,))
    assert first.deduction.derives(b)
    last = first.extended([c, b, c], ()).extended([a], ())
    added, add = [], Deduction._add
    monkeypatch.setattr(Deduction, "_add", lambda *use: (added.append(use[1]), add(*use)))
    assert (last.terms, list(last.deduction.pieces), added) == ((a, b, c), [b, c, a], [c, a])
    assert last.extended([a], ()).deduction is last.deduction
