"""Failures that the sender of an event or the user of a command can put right."""


class InputError(ValueError):
    """Bad input. The message names the value, where it was found and what to do."""


class InvalidEventError(InputError):
    """One field of one event is unusable. `index` is the event's place in its batch, from 0."""

    def __init__(self, field: str, problem: str, index: int | None = None) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field
        self.problem = problem
        self.index = index


class ConflictError(InvalidEventError):
    """The sender already used this id for an event with other content."""


class ArchiveError(InputError):
    """An archive file is missing, unreadable or altered, or does not fit the journal."""


class RetiredSiteError(InputError):
    def __init__(self, code: str) -> None:
        super().__init__(
            f"site {code!r} is retired and takes no events: an administrator can reinstate it"
        )
