"""Makes events of observations, and puts them into the outbox."""

import logging
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from itertools import count
from secrets import token_hex

import msgspec

from journal.events import NewEvent
from journal.private_files import replace
from loggers.collecting.observations import FaultKey, Observation
from loggers.collecting.outbox import Outbox

logger = logging.getLogger(__name__)

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Recorder:
    """Gives observations their ids and times of day, and remembers which faults are open.

    Those are the faults with a `ref`. Nothing reports one that ended while the collector was
    stopped, so the next run must know it to clear it. Wired faults are all stated at each start.
    """

    def __init__(self, source: str, outbox: Outbox) -> None:
        self._source = source
        self._outbox = outbox
        self._run = token_hex(5)
        self._numbers = count(1)
        self._path = outbox.folder / "open-faults.json"
        self.open_faults = self._load()

    def record(self, observations: Iterable[Observation], epoch: datetime = UNIX_EPOCH) -> None:
        """The events are on disk when this returns. Their `at_s` counts from the epoch."""
        events = [self._event(each, epoch) for each in observations]
        still_open = set(self.open_faults)
        for event in events:
            if "ref" in event.data:
                key = FaultKey(event.element, event.data["code"], event.data["ref"])
                (still_open.add if event.type == "fault.raised" else still_open.discard)(key)
        # In this order a crash can bring a needless clear, but never a fault without an end.
        self._save(self.open_faults | still_open)
        if events:
            self._outbox.add(events)
        self._save(still_open)

    def _event(self, observation: Observation, epoch: datetime) -> NewEvent:
        number = next(self._numbers)
        return NewEvent(
            source=self._source,
            id=f"{self._run}-{number}",
            time=epoch + timedelta(milliseconds=round(observation.at_s * 1000)),
            type=observation.type,
            element=observation.element,
            seq=number,
            data=observation.data,
        )

    def _load(self) -> set[FaultKey]:
        try:
            return msgspec.json.decode(self._path.read_bytes(), type=set[FaultKey])
        except FileNotFoundError:
            return set()
        except msgspec.DecodeError as error:
            logger.error("%s cannot be read (%s), and is passed over", self._path, error)
            return set()

    def _save(self, faults: set[FaultKey]) -> None:
        if faults != self.open_faults:
            replace(self._path, msgspec.json.encode(faults))
            self.open_faults = faults
