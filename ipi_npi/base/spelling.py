"""Hints for a word that is not known."""

import difflib
from collections.abc import Iterable

_MOST_WORDS_LISTED = 30


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of an error message about an unknown word.

    It offers the closest of the `known` words, or else lists them. It is empty if none is close
    and they are too many to list.
    """
    candidates = sorted(name for name in known if name)
    close = difflib.get_close_matches(word.lower(), candidates, n=1)
    if close:
        return f"; did you mean {close[0]}?"
    if 0 < len(candidates) <= _MOST_WORDS_LISTED:
        return f"; expected one of: {', '.join(candidates)}"
    return ""
