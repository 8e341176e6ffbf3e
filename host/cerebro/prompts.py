"""Messages and questions for a person or a script. The end of input is never consent."""

import sys

from cerebro.errors import CerebroError


def tell(text: str, end: str = "\n") -> None:
    print(text, end=end, file=sys.stderr, flush=True)


def ask(prompt: str) -> str | None:
    """Read one answer from a person or a script; None at the end of input."""
    tell(prompt, end="")
    line = sys.stdin.readline() if sys.stdin else ""
    if not (line.endswith("\n") and sys.stdin.isatty()):
        print(file=sys.stderr)
    return line.strip().lower() if line else None


def confirm(question: str, otherwise: str) -> None:
    """Go on only at a typed "yes"."""
    if ask(f"{question} Type yes to go on: ") != "yes":
        raise CerebroError(otherwise)
