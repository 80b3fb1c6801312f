import sys

from nkstudy.console import exiting_on_signals


def main() -> None:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    with exiting_on_signals():
        from nkstudy.cli import dispatch

        dispatch()


if __name__ == "__main__":
    main()
