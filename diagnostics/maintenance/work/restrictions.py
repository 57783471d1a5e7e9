"""The standing list of what is clamped, disconnected or temporarily repaired."""

from collections.abc import Iterable
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from msgspec.structs import replace

from diagnostics.maintenance.entries import Batch, known_element, sign
from diagnostics.maintenance.events import RestrictionData
from diagnostics.maintenance.models import Restriction
from diagnostics.recording import checked_text
from journal.errors import InputError
from journal.models import Site


def in_force(sites: Iterable[Site]) -> QuerySet[Restriction]:
    return Restriction.standing(site__in=sites, is_open=True).order_by("site__code", "number")


def impose(site: Site, element: str, state: Any, *, actor: str, note: str = "") -> int:
    """Put an element on the list, and return the restriction's number."""
    element, note = known_element(site, element), checked_text(note)

    def fill(batch: Batch) -> int:
        if in_force([site]).filter(element=element, data__state=state).exists():
            raise InputError(_("That is on the list already."))
        data = RestrictionData(state=state, since=batch.now, note=note, imposed_by=actor)
        return batch.new(element, data)

    return sign(site, actor, fill)


def lift(restriction: Restriction, *, actor: str) -> None:
    def fill(batch: Batch) -> None:
        batch.revise(restriction, replace(restriction.facts, lifted_at=batch.now))

    if restriction.is_open:
        sign(restriction.site, actor, fill)
