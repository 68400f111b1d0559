"""Objects that remember the arguments they were made from, so that they can be shown and written as a scenario."""

import functools
from typing import Any, ClassVar

_LONGEST_LIST = 8


def brief(given: Any) -> str:
    if getattr(given, "ndim", 0) and given.size > _LONGEST_LIST:
        return f"<array of shape {given.shape}>"
    if isinstance(given, list | tuple):
        entries = [*map(brief, given[:_LONGEST_LIST]), *[f"... {len(given):,} in all"] * (len(given) > _LONGEST_LIST)]
        return f"[{', '.join(entries)}]" if isinstance(given, list) else f"({', '.join(entries)})"
    return f"{given:.10g}" if isinstance(given, float) else repr(given)


class Described:
    """`KEYS` says what kind of thing each argument is; they are also the keys of its table in a scenario."""

    KEYS: ClassVar[dict[str, Any]] = {}
    arguments: dict[str, Any]

    def __init_subclass__(cls) -> None:
        if (initialise := vars(cls).get("__init__")) is None:
            return
        names = initialise.__code__.co_varnames[1:]

        @functools.wraps(initialise)
        def remembering(self: Described, *args: Any, **kwargs: Any) -> None:
            initialise(self, *args, **kwargs)
            given = dict(zip(names, args, strict=False)) | kwargs
            self.arguments = {name: value for name, value in given.items() if value is not None}

        cls.__init__ = remembering  # type: ignore[method-assign, assignment]

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.KEYS and "arguments" in vars(self):
            self.arguments = self.arguments | {name: value}
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={brief(x)}' for name, x in self.arguments.items())})"
