"""The errors that reach users as one message, with no traceback."""

import difflib
from collections.abc import Iterable


class GputorsionError(Exception):
    """Something that the user can put right."""


class InputError(GputorsionError, ValueError):
    """Bad input. `key` names the argument, scenario key or file at fault."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key, self.problem = key, problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}"


class BackendError(GputorsionError, RuntimeError):
    """A back end cannot run here."""


def quoted(text: object) -> str:
    """Users' text, short and without control characters, for a message."""
    shown = repr(text)
    return shown if len(shown) <= 80 else f"{shown[:76]}...{shown[-1]}"


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest choice, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean {quoted(by_folded[nearest[0]])}?"
    return f"use one of {', '.join(list(by_folded.values())[:40])}" if by_folded else "there is none to choose from"


def choose(key: str, word: object, choices: Iterable[str]) -> str:
    """The choice that `word` names, in any letter case and with hyphens, underscores or spaces alike."""

    def plain(name: str) -> str:
        return name.strip().casefold().replace("_", "-").replace(" ", "-")

    names = list(choices)
    if word in names:
        return str(word)
    matches = [name for name in names if isinstance(word, str) and plain(name) == plain(word)]
    if len(matches) != 1:
        raise InputError(key, f"{quoted(word)} is unknown; {suggest(str(word), names)}")
    return matches[0]
