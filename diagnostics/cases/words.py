"""Times and entries of a case, as its page and its PDF write them."""

from datetime import datetime

from django.utils.translation import gettext_lazy as _

from diagnostics.cases import record
from journal.models import Site
from presentation.wording.vocabulary import Words

ENTRIES: Words = {
    record.OPENED: _("Case opened"),
    record.PERIOD_ADDED: _("Period added"),
    record.NOTED: _("Note"),
    record.FILE_ATTACHED: _("File attached"),
    record.CLOSED: _("Case closed"),
    record.REOPENED: _("Case reopened"),
}


def local(time: datetime, site: Site) -> str:
    """A site's time to the second."""
    return f"{time.astimezone(site.zone):%Y-%m-%d %H:%M:%S}"


def exact(time: datetime, site: Site) -> str:
    """A site's time of day to the millisecond."""
    return f"{time.astimezone(site.zone):%H:%M:%S.%f}"[:-3]


def zone_of(time: datetime, site: Site) -> str:
    return f"{site.timezone}, UTC{time.astimezone(site.zone).isoformat(timespec='seconds')[19:]}"
