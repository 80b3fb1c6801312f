"""The command `nkstudy`. It takes over the signals before it imports anything slow."""

import sys
import traceback

from nkstudy.console import SOLVER_FAILED, exiting_on_signals, say


def main() -> None:
    """Run the command line, and end the process with its exit code."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    with exiting_on_signals():
        try:
            from nkstudy.cli import dispatch

            dispatch()
        except Exception:
            # Python would exit with 1, which says that a network is insecure.
            say(f"{traceback.format_exc()}error: nkstudy failed unexpectedly, and gives no verdict.")
            sys.exit(SOLVER_FAILED)


if __name__ == "__main__":
    main()
