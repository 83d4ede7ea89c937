"""Errors whose one-line message is all that a user needs.

They stand outside `rrm.core`, so that a command can refuse its arguments without loading PyTorch.
"""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """An argument, a file or a config cannot be used."""


class UnsupportedError(InputError):
    """A solver cannot handle this kind of network; evaluations show "n/a" with the reason."""


def hint(name: object, choices: Iterable[str]) -> str:
    """The choice that a misspelt name may mean, as a remark to follow it."""
    close = get_close_matches(str(name), list(choices), n=1)
    return f" (did you mean {close[0]!r}?)" if close else ""
