"""What only a real process shows: its streams, its signals and its limits."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
from commanding import (
    ACCEPTANCE,
    LEAK,
    LOWE_ATTACK,
    crowd,
    easy_goal,
    environment,
    finish,
    pigeons,
    save,
    smtassert,
    start,
    wait_for,
)

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals or a pseudo-terminal")
ESCAPE = "\x1b["


def on_a_terminal(*arguments, stream, until=None, env=None):
    """What the command writes to a terminal on one stream. Seeing `until` brings Ctrl-C."""
    screen, device = os.openpty()
    process = start(*arguments, env={"TERM": "xterm", **(env or {})}, **{stream: device})
    os.close(device)
    shown = b""
    with suppress(OSError), open(screen, "rb", buffering=0) as reader:
        while chunk := reader.read(4096):
            shown += chunk
            if until and until.encode() in shown:
                process.send_signal(signal.SIGINT)
                until = None
    return shown.decode(), finish(process)


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def busy_workers(process, count):
    def found():
        children = psutil.Process(process.pid).children()
        with suppress(psutil.NoSuchProcess):
            busy = [child for child in children if child.cpu_times().user > 0.5]
            return busy if len(busy) == count else None

    return wait_for(found)


def test_a_dash_reads_standard_input():
    ran = finish(start("check", "-", "--json"), LEAK.read_text(encoding="utf-8").encode("utf-16"))
    assert (ran.status, len(ran.verdicts)) == (0, 7)


def test_output_survives_an_ascii_stream(tmp_path):
    file = save(tmp_path, {"goals": [easy_goal("秘密 ⊢ é")]})
    ran = finish(start("check", file, tmp_path / "нет.json", env={"PYTHONIOENCODING": "ascii"}))
    assert ran.status == 2
    assert r"\u79d8\u5bc6 |- \xe9" in ran.out
    assert r"\u043d\u0435\u0442.json" in ran.err


@posix
def test_colour_is_for_terminals_without_no_color():
    assert ESCAPE in on_a_terminal("check", LEAK, stream="stdout")[0]
    plain, _ = on_a_terminal("check", LEAK, stream="stdout", env={"NO_COLOR": "1"})
    assert "holds" in plain
    assert ESCAPE not in plain + smtassert("check", LEAK).out


@posix
def test_a_closed_pipe_ends_the_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    process = start("check", LEAK, stdout=writer)
    os.close(writer)
    assert finish(process) == (141, "", "")


def test_output_does_not_depend_on_the_hash_seed():
    files = [LEAK, LOWE_ATTACK, ACCEPTANCE / "privacy" / "guessable.json"]
    first, second = (finish(start("check", *files, env={"PYTHONHASHSEED": s})) for s in "12")
    assert first.status == 0
    assert first == second


def test_a_small_check_imports_nothing_heavy():
    heavy = ["distributed", "rich"]
    script = (
        "import sys; from smtassert.cli import main;"
        f"main(['check', {str(LEAK)!r}, '--jobs', '4']);"
        f"print([name for name in {heavy} if name in sys.modules])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment())
    assert printed.splitlines()[-1] == b"[]"


@pytest.mark.parametrize("schema", [pigeons, crowd])
def test_the_time_limit_gives_unknown_and_the_next_goal_has_its_own(tmp_path, schema):
    file = save(tmp_path, schema() | {"goals": [*schema()["goals"], easy_goal()]})
    ran = finish(start("check", file, "--timeout", "1.5", "--json"))
    assert (ran.status, ran.verdicts) == (3, ["unknown", "holds"])
    assert "the time limit of 1.5 s" in ran.out


def test_the_memory_limit_gives_unknown(tmp_path):
    ran = finish(start("check", save(tmp_path, crowd()), "--memory", "20", "--json"))
    assert (ran.status, ran.verdicts) == (3, ["unknown"])
    assert "the memory limit of 20 MB" in ran.out


@posix
@pytest.mark.parametrize("schema", [pigeons, crowd])
def test_progress_shows_on_a_terminal_and_ctrl_c_keeps_the_verdicts_so_far(tmp_path, schema):
    [hard] = schema()["goals"]
    file = save(tmp_path, schema() | {"goals": [easy_goal(), hard]})
    (page := tmp_path / "report.html").write_text("old")
    arguments = ["check", file, "--json", "--report", page]
    shown, ran = on_a_terminal(*arguments, stream="stderr", until=f"] {hard['name']}")
    assert (ran.status, ran.verdicts) == (130, ["holds"])
    assert ran.objects[0]["unchecked"] == [hard["name"]]
    assert " of 60 s" in shown
    assert "Traceback" not in shown
    assert page.read_text() == "old"


@pytest.mark.parametrize("hiding_place", ["Finaliser()", "convert()"])
def test_ctrl_c_is_not_lost_in_a_finaliser_or_a_library(hiding_place):
    script = f"""
import signal, time, smtassert.cli as cli, smtassert.cli.process as running
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)
def convert():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        raise TypeError("a library's own error") from None
def search(_):
    {hiding_place}
    for _ in range(6000):
        time.sleep(0.01)
running._run = search
cli.launch()
"""
    ran = subprocess.run([sys.executable, "-c", script], env=environment(), capture_output=True)
    assert (ran.returncode, ran.stderr.strip()) == (130, b"smtassert: interrupted")


@posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_no_worker_outlives_the_command(tmp_path, stop):
    process = start("check", save(tmp_path, crowd()), "--jobs", "2", "--timeout", "0")
    try:
        workers = busy_workers(process, 1)
    finally:
        process.send_signal(stop)
    ran = finish(process)
    assert ran.status == (130 if stop == signal.SIGINT else -stop)
    assert "Traceback" not in ran.err
    assert wait_for(lambda: not any(map(is_running, workers)))
