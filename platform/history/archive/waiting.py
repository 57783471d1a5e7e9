"""What a round of deriving puts off until archived events are back, and bringing them back.

One file returns in each round, so that alarms go on meanwhile. If it cannot be had, nothing is
derived from a history with holes in it: the work waits, and an alarm says why.
"""

from collections.abc import Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Q
from msgspec import Struct

from history.archive.returning import ARCHIVE, return_file
from history.projection import Projector
from journal import stream, times
from journal.archive.reading import files_out
from journal.errors import ArchiveError
from journal.models import Site


class Postponed(Struct):
    """Events that arrived dated in an archived period, which no projector has been given yet.

    They lie beyond the position `after` and up to `through`, and are dated `since` to `until`.
    """

    after: int
    through: int
    since: datetime
    until: datetime


def return_next_file(
    site: Site, since: datetime | None, among: Sequence[Projector], thorough: bool
) -> bool:
    """Bring back a file that is needed from a time on, or was asked for. False if none came."""
    wanted = Q(wanted_until__gt=times.now()) | Q(last_time__gte=since or times.LATEST)
    failures = site.projection_failures.filter(projector=ARCHIVE)
    if not (file := files_out(site).filter(wanted).last()):
        if thorough:
            failures.delete()
        return False
    if not thorough and failures.exists():
        # A store that is down may take long to say so. The next sweep tries again.
        return False
    try:
        with transaction.atomic():
            return_file(file, among)
    except (ArchiveError, OSError) as error:
        failure = {"position": stream.head(site).position, "error": str(error)}
        failures.get_or_create(site=site, projector=ARCHIVE, defaults=failure)
        return False
    return True
