"""When each source was observing: its heartbeats, long silences, files and clock resets."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Min, Q, QuerySet
from msgspec.structs import replace

from diagnostics.models import Source
from diagnostics.observation.queries import unobserved
from history.events import history_of, recorded_events
from history.models import HistoryEvent
from history.timeline import Span
from journal import times
from journal.bulk import execute
from journal.models import Site
from journal.times import EARLIEST, LATEST
from reports.arithmetic import SourceHistory
from reports.coverage.files import FilePeriod, ImportedFiles
from reports.periods import Period, from_us, to_us
from reports.spans import Spans

_LONGEST_SILENCE = timedelta(days=365)
_LONGEST_BETWEEN_FILES = timedelta(days=7)
_CLOCK_RESET = timedelta(days=20 * 365.25)

_SILENCES = """
    SELECT source, last_at, next_at FROM (
        SELECT source, last_at, lead(first_at) OVER (PARTITION BY source ORDER BY start) AS next_at
        FROM reports_sourceweek WHERE site_id = %s
    ) AS weeks WHERE next_at - last_at > %s ORDER BY last_at
"""


class Coverage:
    """What is known of a site's sources, whatever the period."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.history = history_of(site)
        self.files = ImportedFiles(site, self.history.corrections)
        self.sources = {each.name: each for each in Source.objects.filter(site=site)}
        self._believed_files: dict[str, list[FilePeriod]] = {}
        self._silences: dict[str, list[Span]] = defaultdict(list)
        for name, start, end in execute(_SILENCES, [site.pk, _LONGEST_BETWEEN_FILES]):
            self._silences[name].append((start, end))
        # For each source whose clock was reset, the time before which its dates are false.
        self.reset_before = {
            name: before for name, each in self.sources.items() if (before := self._reset(each))
        }

    @property
    def of_reset_clocks(self) -> Q:
        """The condition that an event was dated by a clock that had been reset."""
        found = Q(position__in=[])
        for name, before in self.reset_before.items():
            found |= Q(source=name, time__lt=before)
        return found

    def reset_events(self) -> QuerySet[HistoryEvent]:
        return self.history.events().filter(self.of_reset_clocks)

    def is_reset(self, source: str, time: datetime) -> bool:
        return time < self.reset_before.get(source, EARLIEST)

    def believed_files(self, source: str) -> list[FilePeriod]:
        """A source's files, each from its first event whose date can be believed."""
        if source not in self._believed_files:
            own = self.history.events().filter(source=source).exclude(self.of_reset_clocks)
            found = self._believed_files[source] = []
            for each in self.files.periods[source]:
                if not self.is_reset(source, each.first):
                    found.append(each)
                elif not self.is_reset(source, each.last):
                    within = own.filter(position__range=each.positions)
                    first = within.aggregate(at=Min("time"))["at"]
                    found.append(replace(each, first=min(first or each.last, each.last)))
        return self._believed_files[source]

    def histories(self, period: Period, now: datetime) -> dict[str, SourceHistory]:
        whole = _spans([(period.start, min(period.end, now))])
        found = {}
        for name, gaps in unobserved(self.site, (period.start, period.end), now).items():
            if (source := self.sources.get(name)) is None:
                continue
            stated = _spans([each.covers for each in self.files.periods[name] if each.covers])
            false = _spans([(EARLIEST, self.reset_before.get(name, EARLIEST))])
            unknown = _spans([*self._long_silences(source), *self._between_files(name)])
            if not source.first_heartbeat_at:
                # It is a log that has ended. A fault that it left open does not go on for ever.
                ended = min(source.last_at, LATEST - _LONGEST_SILENCE) + _LONGEST_SILENCE
                unknown |= _spans([(ended, LATEST)])
            silent = (_spans(gaps.silent) | (unknown - stated)) - false
            absent = (_spans(gaps.absent) | false) - stated
            found[name] = SourceHistory(whole - absent - silent, silent)
        return found

    def _reset(self, source: Source) -> datetime | None:
        jumps = [end for start, end in self._silences[source.name] if end - start > _CLOCK_RESET]
        if jumps:
            stated = [each.covers[0] for each in self.files.periods[source.name] if each.covers]
            return min([jumps[-1], *stated])
        return LATEST if self._has_only_false_dates(source) else None

    def _has_only_false_dates(self, source: Source) -> bool:
        """Whether a live source has sent nothing yet but a few months dated decades ago."""
        if source.last_at - source.first_at > _LONGEST_SILENCE or self.files.periods[source.name]:
            return False
        if times.now() - source.last_at <= _CLOCK_RESET:
            return False
        last = recorded_events(self.site).filter(position=source.last_position)
        return last.filter(recorded_at__gt=source.last_at + _CLOCK_RESET).exists()

    def _long_silences(self, source: Source) -> Iterator[Span]:
        """Those of over a year. From its first heartbeat on, a source is judged by heartbeats."""
        for start, end in self._silences[source.name]:
            if end - start > _LONGEST_SILENCE and start < (source.first_heartbeat_at or LATEST):
                yield start, end

    def _between_files(self, name: str) -> Iterator[Span]:
        """The gaps between two files of a source that are too long to be a quiet time."""
        silences = self._silences[name]
        files = sorted(self.believed_files(name), key=lambda each: each.span)
        for earlier, later in _neighbours(files):
            start, end = earlier.span[1], later.span[0]
            if earlier.covers and later.covers:
                is_unknown = not self._is_heard_between(name, start, end)
            else:
                inside = [
                    ends - begins
                    for begins, ends in silences
                    for each in (earlier, later)
                    if each.first <= begins and ends <= each.last
                ]
                is_unknown = end - start > max([_LONGEST_BETWEEN_FILES, *inside]) and any(
                    begins <= start and end <= ends for begins, ends in silences
                )
            if is_unknown:
                yield start, end

    def _is_heard_between(self, name: str, start: datetime, end: datetime) -> bool:
        return self.history.events().filter(source=name, time__gt=start, time__lt=end).exists()


def observing(site: Site, period: Span) -> dict[str, list[Span]]:
    """When each source was observing within a period."""
    histories = Coverage(site).histories(Period(*period), times.now())
    return {
        name: [(from_us(start), from_us(end)) for start, end in history.observing]
        for name, history in histories.items()
    }


def _neighbours(files: list[FilePeriod]) -> Iterator[tuple[FilePeriod, FilePeriod]]:
    """The files before and after each stretch that no file holds. They are given in order."""
    furthest = None
    for each in files:
        if furthest and furthest.span[1] < each.span[0]:
            yield furthest, each
        if furthest is None or each.span[1] > furthest.span[1]:
            furthest = each


def _spans(spans: list[Span]) -> Spans:
    return Spans((to_us(start), to_us(end)) for start, end in spans)
