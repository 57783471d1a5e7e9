"""Works out what a section's report means: a train, a failure, or a train that is lost (L9)."""

from msgspec.structs import replace

from interlocking.checking.monitor.picture import Picture, ReportedState
from interlocking.layout.model import Layout


class SectionReading:
    """Adds to each report of a section where its occupation came from."""

    def __init__(
        self, layout: Layout, picture: Picture, faults: dict[str, set[str]], tolerance_ms: int
    ) -> None:
        self._layout = layout
        self._picture = picture
        self._faults = faults
        self._tolerance_ms = tolerance_ms
        track = layout.track
        self._neighbours = {
            name: sorted(set(filter(None, map(track.section_beyond, track.ends_of(name)))))
            for name in layout.sections
        }
        blocks = (line for line in layout.lines.values() if line.block == "automatic")
        self._in_block = {name for line in blocks for name in line.sections}

    def read(
        self, name: str, before: ReportedState, state: str, at_ms: int
    ) -> tuple[tuple[str, ...], bool, bool, bool]:
        """The `came_from`, `failed`, `lost` and `faulty` of a new report."""
        if state == before.state:
            return before.came_from, before.failed, before.lost, before.faulty
        picture, neighbours = self._picture, self._neighbours[name]
        if state == "occupied":
            came_from = tuple([n for n in neighbours if picture[n].state == "occupied"])
            return came_from, before.faulty, False, before.faulty
        had_train = name in self._in_block and bool(before.came_from) and not before.failed
        just_now_ms = at_ms - self._tolerance_ms
        lost = had_train and all(
            picture[n].state == "clear" and picture[n].since_ms < just_now_ms for n in neighbours
        )
        return (), False, lost, before.faulty

    def found_by(self, name: str, at_ms: int) -> list[str]:
        """Takes back the loss of a train that this section has reported a moment late."""
        picture, just_now_ms = self._picture, at_ms - self._tolerance_ms
        lost = [n for n in self._neighbours[name] if picture[n].lost]
        return self.vouch_for([n for n in lost if picture[n].since_ms >= just_now_ms])

    def vouch_for(self, sections: list[str]) -> list[str]:
        for name in sections:
            self._picture[name] = replace(self._picture[name], came_from=(), lost=False)
        return sections

    def fault_changed(self, section: str, key: str, is_fault: bool) -> None:
        if is_fault:
            self._faults.setdefault(section, set()).add(key)
        elif section in self._faults:
            self._faults[section].discard(key)
            if not self._faults[section]:
                del self._faults[section]
        self._picture[section] = replace(self._picture[section], faulty=section in self._faults)
