"""Executes a site's recorded inputs again: to get its state back from the last snapshot, and to
check that they still give the recorded events. Inputs that another version of the logic took are
never executed.
"""

import logging
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import msgspec

from history.events import recorded_events
from interlocking.layout.model import Layout
from interlocking.logic.assembly import new_core
from interlocking.logic.messages import LogicEvent, Restart, StepOutput, input_from_json
from interlocking.logic.upgrade import LOGIC_VERSION, RecordedState, core_taking_over
from interlocking.simulator.assembly import new_field
from interlocking.simulator.handover import hand_over, open_faults
from interlocking.simulator.upgrade import FieldStep, field_taking_over
from journal import stream
from journal.events import DESK_SOURCE, LAYOUT_LOADED, RUNTIME_SOURCE, StoredEvent
from journal.models import Site
from journal.withdrawals import is_withdrawn, withdrawals
from signalbox.models import Snapshot
from signalbox.runtime.checkpoint import (
    CHECKPOINT,
    Checkpoint,
    recorded_in,
    restore_checkpoint,
    take_checkpoint,
)
from signalbox.runtime.event_builder import (
    INPUT_RECEIVED,
    SIMULATOR_ACTED,
    EventBuilderState,
    RaisedFault,
)
from signalbox.runtime.recorded_simulation import split_orders

logger = logging.getLogger(__name__)

_FIRST_LOGIC = 1  # it recorded no version


class _SavedRuntime(msgspec.Struct):
    layout_position: int
    # Stored snapshots have it under this name.
    builder_state: EventBuilderState = msgspec.field(name="tally")
    core: msgspec.Raw
    field: msgspec.Raw
    logic: int = _FIRST_LOGIC


class Recovered:
    """A site's core and field, brought forward event by event."""

    def __init__(
        self, layout_position: int, document: dict[str, Any], builder_state: EventBuilderState
    ) -> None:
        self.layout_position = layout_position
        self.layout = Layout.from_document(document)
        self.builder_state = builder_state
        self.core = new_core(self.layout)
        self._seed = zlib.crc32(self.layout.name.encode())
        self.field = new_field(self.layout, self._seed)
        self.fresh = True
        self.kept_faults: list[RaisedFault] = []  # of the layout before, while it is fresh
        self.logic = LOGIC_VERSION  # the version that recorded the last event
        self.recorded = RecordedState()  # kept only while that is another one
        self.checkpoint: Checkpoint | None = None  # to be recorded with the next start

    @property
    def is_outdated(self) -> bool:
        return self.logic != LOGIC_VERSION

    def follow_on_from(self, before: "Recovered") -> None:
        """Keeps what still applies of the railway under the site's last layout."""
        hand_over(before.core, before.field, self.core, self.field)
        self.kept_faults = [RaisedFault(*fault) for fault in open_faults(self.core)]

    def execute(self, event: StoredEvent) -> StepOutput | None:
        """Apply one recorded event, and return what the core gives for it.

        The field gets the same orders as it did then; what it answers is on record already.
        """
        if event.type == CHECKPOINT:
            self.logic, self.fresh = event.data["logic"], False
            if not self.is_outdated:
                restore_checkpoint(self.core, self.field, event.data)
        elif event.type == INPUT_RECEIVED and event.data["input"] == "restart":
            self.logic = event.data.get("logic", _FIRST_LOGIC)
        if self.is_outdated:
            self.recorded.note(event.type, event.element, event.data)
            if event.type in (INPUT_RECEIVED, SIMULATOR_ACTED):
                self.recorded.now_ms = event.data["at_ms"]
            return None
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

    def take_over(self, steps: Iterable[FieldStep]) -> None:
        """Builds the core and the field from what the other version recorded."""
        standing = self.builder_state.faults
        faults = [(fault.element, fault.code, fault.ref) for fault in standing if fault.element]
        core = core_taking_over(self.layout, self.recorded, faults)
        field = field_taking_over(core, self._seed, self.recorded, faults, steps)
        self.checkpoint = take_checkpoint(core, field, self.logic, self.recorded, standing)
        # It goes on from the checkpoint itself, as every later reader of the record will.
        restore_checkpoint(self.core, self.field, self.checkpoint.data)
        self.logic, self.fresh = LOGIC_VERSION, False

    def snapshot(self, core: bytes) -> bytes:
        """The whole state as bytes. `core` comes from the caller, whose logic may run elsewhere."""
        field = msgspec.Raw(self.field.snapshot())
        saved = _SavedRuntime(
            self.layout_position, self.builder_state, msgspec.Raw(core), field, self.logic
        )
        return msgspec.json.encode(saved)


def recover(site: Site, keep_lease: Callable[[], None] = lambda: None) -> Recovered:
    """The site's present state. `keep_lease` is called now and then while inputs are executed."""
    state, position = _from_snapshot(site)
    for count, step in enumerate(follow(site, state, position)):
        state = step[0]
        if count % 500 == 0:
            keep_lease()
    if state is None:
        raise LookupError(f"{site.code} has no layout to run")
    if state.is_outdated:
        keep_lease()
        state.take_over(_field_steps(site, after=state.layout_position))
    return state


def _field_steps(site: Site, after: int) -> list[FieldStep]:
    acted = recorded_events(site).filter(
        source=RUNTIME_SOURCE, type=SIMULATOR_ACTED, position__gt=after
    )
    steps = (event.data for event in acted.order_by("position"))
    return [FieldStep(data["at_ms"], data["step"], data["args"]) for data in steps]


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
            before, state = state, Recovered(event.position, event.data["layout"], builder_state)
            if before and not before.is_outdated:
                state.follow_on_from(before)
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
        state.logic = saved.logic
        if state.is_outdated:
            state.recorded = recorded_in(bytes(saved.core))
        else:
            state.core.restore(bytes(saved.core))
            state.field.restore(bytes(saved.field))
    except (ValueError, KeyError) as error:
        logger.warning("%s: its snapshot does not fit (%s); executing all inputs", site.code, error)
        return None, 0
    state.fresh = False
    return state, stored.position


class InputCheck(NamedTuple):
    """What executing a site's inputs again has shown."""

    difference: str | None  # the first recorded event that they no longer give, in words
    executed: int
    left_out: int  # those that another version of the logic took


def check_inputs(site: Site) -> InputCheck:
    expected: deque[LogicEvent] = deque()
    difference, executed, left_out = None, 0, 0
    for state, event, output in follow(site):
        if expected:
            if not _matches(event, now_given := expected.popleft()):
                difference = f"event {event.position} is {_show(event)}, but now {_show(now_given)}"
        elif state.is_outdated:
            left_out += event.type == INPUT_RECEIVED
        elif output is not None:
            executed += 1
            expected.extend(output.events)
        elif event.cause is not None:
            difference = f"event {event.position}, {_show(event)}, no longer follows from its input"
        if difference:
            break
    if expected and not difference:
        difference = f"the record ends before {_show(expected[0])}"
    return InputCheck(difference, executed, left_out)


def first_difference(site: Site) -> str | None:
    return check_inputs(site).difference


def _matches(recorded: StoredEvent, given: LogicEvent) -> bool:
    # The person's reason is added on the way to the journal.
    data = {key: value for key, value in recorded.data.items() if key != "note"}
    as_stored = msgspec.json.decode(msgspec.json.encode(given.data))
    return (recorded.type, recorded.element, data) == (given.type, given.element, as_stored)


def _show(event: StoredEvent | LogicEvent) -> str:
    return f"{event.type} {event.element or ''} {msgspec.json.encode(event.data).decode()}"
