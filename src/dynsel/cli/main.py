"""The entry point. Heavy imports wait until the arguments are parsed, so --help answers at once."""

import io
import os
import sys
from collections.abc import Sequence

from dynsel.cli.arguments import as_flags, parse
from dynsel.errors import PanelError
from dynsel.runtime.memory import collect_seldom, skip_last_collection

# Exit statuses. That of a wrong flag is 2.
BAD_INPUT = 1
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these words, or else the process's own. Return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has every letter
    if argv is None:  # no other program has called this, so the process is dynsel's own
        collect_seldom()
        skip_last_collection()
    options = parse(argv)
    try:
        report = _run(options.pop("command"), options)
        print(as_flags(report), flush=True)
    except PanelError as error:
        print(f"Error: {as_flags(str(error))}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:  # the reader has seen enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print(f"Error: {error}. Check the path, its permissions and the disk.", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    return 0


def _run(command: str, options: dict) -> str:
    """Import one command and run it. Return what to print."""
    if command == "init" and options["data"] is None:
        from dynsel.cli.init import init

        return init(options["folder"])
    if command == "init":
        from dynsel.cli.study import init_study

        return init_study(**options)
    if command == "example":
        from dynsel.cli.study import example

        return example(**options)
    if command == "describe":
        from dynsel.cli.first_look import describe_file

        return describe_file(**options)
    if command == "selection":
        from dynsel.cli.first_look import selection_file

        return selection_file(**options)
    if command == "placebo":
        from dynsel.cli.estimate import placebo_file

        return placebo_file(**options)
    from dynsel.cli.estimate import estimate_file

    return estimate_file(**options)
