"""Executes a site's recorded inputs again: to get its state back from the last snapshot, and to
check that they still give the recorded events.
"""

import logging
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import msgspec

from history.events import recorded_events
from interlocking.layout.model import Layout
from interlocking.logic.assembly import new_core
from interlocking.logic.messages import LogicEvent, Restart, StepOutput, input_from_json
from interlocking.simulator.assembly import new_field
from journal import stream
from journal.events import DESK_SOURCE, LAYOUT_LOADED, RUNTIME_SOURCE, StoredEvent
from journal.models import Site
from journal.withdrawals import is_withdrawn, withdrawals
from signalbox.models import Snapshot
from signalbox.runtime.event_builder import INPUT_RECEIVED, SIMULATOR_ACTED, EventBuilderState
from signalbox.runtime.recorded_simulation import split_orders

logger = logging.getLogger(__name__)


class _SavedRuntime(msgspec.Struct):
    layout_position: int
    # Stored snapshots have it under this name.
    builder_state: EventBuilderState = msgspec.field(name="tally")
    core: msgspec.Raw
    field: msgspec.Raw


class Recovered:
    """A site's core and field, brought forward event by event."""

    def __init__(
        self, layout_position: int, document: dict[str, Any], builder_state: EventBuilderState
    ) -> None:
        self.layout_position = layout_position
        self.layout = Layout.from_document(document)
        self.builder_state = builder_state
        self.core = new_core(self.layout)
        self.field = new_field(self.layout, seed=zlib.crc32(self.layout.name.encode()))
        self.fresh = True

    def execute(self, event: StoredEvent) -> StepOutput | None:
        """Apply one recorded event, and return what the core gives for it.

        The field gets the same orders as it did then; what it answers is on record already.
        """
        if event.type == SIMULATOR_ACTED:
            self.field.perform(event.data["at_ms"], event.data["step"], event.data["args"])
        if event.type != INPUT_RECEIVED:
            return None
        at_ms, given = event.data["at_ms"], input_from_json(event.data)
        self.field.advance(at_ms)
        if isinstance(given, Restart):
            self.field.report(at_ms)
            self.fresh = False
        output = self.core.step(at_ms, given)
        restrictive, permissive = split_orders(output.orders)
        self.field.obey(at_ms, restrictive, output.events)
        self.field.obey(at_ms, permissive)
        return output

    def snapshot(self, core: bytes) -> bytes:
        """The whole state as bytes. `core` comes from the caller, whose logic may run elsewhere."""
        field = msgspec.Raw(self.field.snapshot())
        return msgspec.json.encode(
            _SavedRuntime(self.layout_position, self.builder_state, msgspec.Raw(core), field)
        )


def recover(site: Site, keep_lease: Callable[[], None] = lambda: None) -> Recovered:
    """The site's present state. `keep_lease` is called now and then while inputs are executed."""
    state, position = _from_snapshot(site)
    for count, step in enumerate(follow(site, state, position)):
        state = step[0]
        if count % 500 == 0:
            keep_lease()
    if state is None:
        raise LookupError(f"{site.code} has no layout to run")
    return state


def follow(
    site: Site, state: Recovered | None = None, after: int = 0
) -> Iterator[tuple[Recovered, StoredEvent, StepOutput | None]]:
    """Executes the record from a position on. Yields each runtime event and what it now gives."""
    withdrawn = withdrawals(site)
    for event in stream.read_all(site, after):
        if is_withdrawn(event.source, event.position, withdrawn):
            continue
        if event.type == LAYOUT_LOADED and event.source == DESK_SOURCE:
            builder_state = state.builder_state if state else EventBuilderState()
            state = Recovered(event.position, event.data["layout"], builder_state)
            yield state, event, None
        elif state and event.source == RUNTIME_SOURCE:
            state.builder_state.note(event)
            yield state, event, state.execute(event)


def store_snapshot(site: Site, position: int, content: bytes) -> None:
    Snapshot.objects.update_or_create(
        site=site, defaults={"position": position, "content": content}
    )


def _from_snapshot(site: Site) -> tuple[Recovered | None, int]:
    stored = Snapshot.objects.filter(site=site).first()
    if stored is None:
        return None, 0
    try:
        saved = msgspec.json.decode(stored.content, type=_SavedRuntime)
        document = recorded_events(site).get(position=saved.layout_position).data["layout"]
        state = Recovered(saved.layout_position, document, saved.builder_state)
        state.core.restore(bytes(saved.core))
        state.field.restore(bytes(saved.field))
    except (ValueError, KeyError) as error:
        logger.warning("%s: its snapshot does not fit (%s); executing all inputs", site.code, error)
        return None, 0
    state.fresh = False
    return state, stored.position


def first_difference(site: Site) -> str | None:
    """The first recorded event that the inputs no longer give, in words, or None."""
    expected: deque[LogicEvent] = deque()
    for _, event, output in follow(site):
        if expected:
            if not _matches(event, now_given := expected.popleft()):
                return f"event {event.position} is {_show(event)}, but now {_show(now_given)}"
        elif output is not None:
            expected.extend(output.events)
        elif event.cause is not None:
            return f"event {event.position}, {_show(event)}, no longer follows from its input"
    return f"the record ends before {_show(expected[0])}" if expected else None


def _matches(recorded: StoredEvent, given: LogicEvent) -> bool:
    # The person's reason is added on the way to the journal.
    data = {key: value for key, value in recorded.data.items() if key != "note"}
    as_stored = msgspec.json.decode(msgspec.json.encode(given.data))
    return (recorded.type, recorded.element, data) == (given.type, given.element, as_stored)


def _show(event: StoredEvent | LogicEvent) -> str:
    return f"{event.type} {event.element or ''} {msgspec.json.encode(event.data).decode()}"
