"""A frozen period, beside what has become of it since."""

from dataclasses import dataclass
from functools import cached_property

from django.utils.translation import gettext as _

from diagnostics.cases.findings import Findings, findings_of
from diagnostics.cases.frozen import Frozen, FrozenEvent, events_of, read_events, sources_in, thaw
from diagnostics.cases.record import Case, Period
from diagnostics.cases.words import local
from exports.bundle.attachments import MARGIN
from history.events import History, history_of
from history.listing import ListedCorrection, corrections_touching
from journal.models import Site
from presentation.wording.sentences import sentence


@dataclass
class Review:
    """One period of a case. `site` is None if the reader may not see it."""

    number: int
    period: Period
    site: Site | None

    @cached_property
    def frozen(self) -> Frozen | None:
        return thaw(self.period) if self.site else None

    @cached_property
    def history(self) -> History:
        assert self.site
        return history_of(self.site)

    @cached_property
    def present_events(self) -> list[FrozenEvent]:
        assert self.frozen
        snapshot = self.frozen.snapshot
        return read_events(events_of(self.history, snapshot.subject, is_whole=snapshot.is_whole))

    @cached_property
    def corrections(self) -> list[ListedCorrection]:
        """All that bear on the period, whenever they were made."""
        return corrections_touching(
            self.history, self.period.start - MARGIN, self.period.end + MARGIN
        )

    @property
    def cautions(self) -> list[str]:
        """What the frozen record lacks."""
        assert self.frozen
        snapshot, found = self.frozen.snapshot, []
        if snapshot.was_behind:
            found.append(
                _("Lineside was still working through events or a correction when this was frozen.")
            )
        if not snapshot.is_whole:
            text = _(
                "The period is long, so only the events of these elements were frozen: %(names)s."
            )
            found.append(text % {"names": ", ".join(snapshot.subject.elements)})
        if more := self.frozen.findings.more_passages:
            found.append(
                _("Trains with a longer warning, which have no sheet here: %(count)d.")
                % {"count": more}
            )
        return found

    @cached_property
    def changes(self) -> list[str]:
        """What has happened to the period's record since it was frozen, in sentences."""
        assert self.frozen and self.site
        site, position = self.site, self.frozen.snapshot.position
        found = [
            f"{local(event.time, site)}, {event.actor or '?'}: {sentence(event, site.zone)}"
            for event, _undoing in self.corrections
            if event.position > position
        ]
        then, now = (
            {(each.position, each.part): each for each in events}
            for events in (self.frozen.events, self.present_events)
        )
        counts = {
            "added": len(now.keys() - then.keys()),
            "gone": len(then.keys() - now.keys()),
            "altered": sum(then[key] != now[key] for key in then.keys() & now.keys()),
        }
        if any(counts.values()):
            text = _(
                "Events in this period: %(added)d added, %(gone)d gone, %(altered)d with another"
                " time, name or meaning."
            )
            found.append(text % counts)
        return found

    @cached_property
    def present(self) -> Findings | None:
        """What Lineside makes of the period now, if its record has changed or was unfinished."""
        assert self.frozen
        snapshot = self.frozen.snapshot
        if not (self.changes or snapshot.was_behind):
            return None
        return findings_of(
            self.history, snapshot.subject, sources_in(self.present_events), drawn=False
        )


def reviews_of(case: Case, sites: dict[str, Site]) -> list[Review]:
    """`sites` are those that the reader may see, by code."""
    return [
        Review(number, each, sites.get(each.site)) for number, each in enumerate(case.periods, 1)
    ]
