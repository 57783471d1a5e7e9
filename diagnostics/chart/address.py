"""What a chart shows, as its address says it."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from urllib.parse import quote, urlencode

from django.db.models import Max
from django.http import QueryDict
from django.utils.translation import gettext as _

from diagnostics.chart.channels import Channel, element_channels, unique
from diagnostics.models import ElementSource, Source
from history.timeline import Span
from journal import times
from journal.errors import InputError
from journal.models import Site
from journal.times import format_instant
from presentation.forms import typed_instant
from presentation.links import page_url

MOST_CHANNELS = 40
SHORTEST, LONGEST = timedelta(milliseconds=10), timedelta(days=732)

_USUAL = timedelta(days=1)


class View(NamedTuple):
    channels: list[Channel]
    period: Span
    # A and B, each None until it is placed.
    cursors: Sequence[datetime | None] = (None, None)

    @property
    def query(self) -> str:
        moments = zip(("from", "to", "a", "b"), [*self.period, *self.cursors], strict=False)
        pairs = [("channel", each.key) for each in self.channels]
        pairs += [(name, format_instant(at)) for name, at in moments if at]
        return urlencode(pairs, safe=":", quote_via=quote)


def chart_url(
    site: Site,
    channels: Sequence[Channel | str],
    period: Span,
    cursors: Sequence[datetime | None] = (),
) -> str:
    """The address of the chart's page. A name among the channels stands for all of an element."""
    view = View([each for each in channels if isinstance(each, Channel)], period, cursors)
    names = urlencode([("element", each) for each in channels if isinstance(each, str)])
    return f"{page_url('diagnostics:chart', site)}?{'&'.join(filter(None, [names, view.query]))}"


def read_view(site: Site, query: QueryDict) -> View:
    """The view that a query names. Raises InputError."""
    channels = read_channels(site, query)
    a, b = (
        typed_instant(text, site.zone) if (text := query.get(name)) else None for name in ("a", "b")
    )
    return View(channels, read_period(site, query, channels), (a, b))


def read_channels(site: Site, query: QueryDict) -> list[Channel]:
    found: list[Channel] = []
    for key in query.getlist("channel"):
        try:
            found.append(Channel.parse(key))
        except ValueError:
            raise InputError(_("“%(key)s” names no channel.") % {"key": key[:80]}) from None
    for name in query.getlist("element")[:MOST_CHANNELS]:
        found += [] if "\0" in name else element_channels(site, name)
    return unique(found)[:MOST_CHANNELS]


def read_period(
    site: Site, query: QueryDict, channels: Sequence[Channel], usual: timedelta = _USUAL
) -> Span:
    """The period in `from` and `to`. Without them it ends where the record of the channels does."""
    first, last = (query.get(name, "").strip() for name in ("from", "to"))
    start = typed_instant(first, site.zone) if first else None
    if last:
        end = typed_instant(last, site.zone, is_end=True, start=start)
    else:
        end = end_of_record(site, channels)
        end = start + usual if start and end <= start else end
    start = start or end - usual
    if end <= start:
        raise InputError(_("The period must end after it starts."))
    if end - start > LONGEST:
        raise InputError(_("A chart shows two years at most: choose a shorter period."))
    return start, max(end, start + SHORTEST)


def end_of_record(site: Site, channels: Sequence[Channel]) -> datetime:
    """Just after the channels' sources were last heard, so that an old log does not open empty."""
    sources = Source.objects.filter(site=site)
    links = ElementSource.objects.filter(site=site, element__in=[c.element for c in channels])
    if own := set(links.values_list("source", flat=True)):
        sources = sources.filter(name__in=own)
    last, now = sources.aggregate(at=Max("last_at"))["at"], times.now()
    return min(last.replace(second=0, microsecond=0) + timedelta(minutes=1), now) if last else now
