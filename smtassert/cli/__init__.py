"""The `smtassert` command. Each subcommand imports what it needs, so that all start quickly.

This module imports next to nothing, since Ctrl-C gives a traceback until `launch` has begun.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import NoReturn


def launch() -> "NoReturn":
    """Run the command as a process of its own."""
    try:
        from smtassert.cli.process import as_process

        as_process()
    except KeyboardInterrupt:
        print("smtassert: interrupted", file=sys.stderr)
        sys.exit(130)


def main(arguments: "Sequence[str] | None" = None) -> int:
    """Run the command in this process, and return its exit status."""
    from smtassert.cli.process import in_process

    return in_process(arguments)
