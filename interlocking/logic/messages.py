"""What passes between the core, the field and the journal. Inputs are a stored format."""

from typing import Any

import msgspec
from msgspec import Struct


class CommandInput(Struct, frozen=True, tag_field="input", tag="command"):
    """A command as it was given."""

    verb: str
    args: tuple[str, ...] = ()


class Indication(Struct, frozen=True, omit_defaults=True, tag_field="input", tag="indication"):
    """A report from the field. `value` is plain JSON data; the element "" is the whole site."""

    element: str
    what: str
    value: Any
    part: str | None = None


class Tick(Struct, frozen=True, tag_field="input", tag="tick"):
    """The input that says only that time has passed."""


class Restart(Struct, frozen=True, tag_field="input", tag="restart"):
    """The input that says that the computer has started, with a reading of the whole field."""

    indications: tuple[Indication, ...] = ()
    # S19: by element, the counters of the layout that this one replaces.
    counters: dict[str, dict[str, int]] = {}


Input = CommandInput | Indication | Tick | Restart


class LogicEvent(Struct, frozen=True):
    """Something that the logic reports for the journal."""

    at_ms: int
    type: str
    element: str | None
    data: dict[str, Any]


class Order(Struct, frozen=True):
    """An instruction to field equipment.

    A permissive order must wait for its durable record; any other waits for nothing.
    """

    element: str
    what: str
    value: Any
    part: str | None = None
    permissive: bool = False


class StepOutput(Struct, frozen=True):
    """All that one input caused."""

    events: list[LogicEvent]
    orders: list[Order]


def input_to_json(given: Input) -> dict[str, Any]:
    document: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(given))
    return document


def input_from_json(document: dict[str, Any]) -> Input:
    given: Input = msgspec.convert(document, Input)
    return given
