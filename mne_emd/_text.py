"""Names and errors as parts of a message."""

from collections.abc import Sequence

_MOST_SHOWN = 8


def abridge(names: list[str], most: int = 12) -> str:
    """A list of names short enough for an error message."""
    return ", ".join(map(repr, names[:most])) + (", ..." if len(names) > most else "")


def listed(names: Sequence[str]) -> str:
    """Names for one line of text."""
    more = len(names) - _MOST_SHOWN
    return ", ".join(names) if more < 2 else f"{', '.join(names[:_MOST_SHOWN])} and {more} more"


def one_line(text: object) -> str:
    """`text` without line breaks, as a sentence."""
    line = " ".join(str(text).split())
    return line if line.endswith((".", "?", "!")) or not line else line + "."
