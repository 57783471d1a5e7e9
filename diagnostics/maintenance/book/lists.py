"""The short lists from which a fault record is filled in. Each site has its own."""

from collections.abc import Iterable, Mapping

from django.utils.translation import gettext as _

from diagnostics.maintenance import words
from diagnostics.maintenance.entries import Batch, sign
from diagnostics.maintenance.events import LISTS_SET, ListsData
from diagnostics.maintenance.models import Entry
from journal.errors import InputError
from journal.models import Site
from presentation.folding import fold

BUILT_IN = {
    "parts": words.PARTS,
    "causes": words.CAUSES,
    "remedies": words.REMEDIES,
    "parties": words.PARTIES,
}
_MOST_ENTRIES, _LONGEST = 40, 80


def lists_of(site: Site) -> dict[str, list[str]]:
    entry = _latest(site)
    return {name: list(entry.data[name] if entry else own) for name, own in BUILT_IN.items()}


def set_lists(site: Site, typed: Mapping[str, Iterable[str]], *, actor: str) -> None:
    """Replace the lists. Records keep the words that they were signed with."""
    lists = {}
    for name, own in BUILT_IN.items():
        stored = words.stored_forms(own)
        lines = filter(None, (" ".join(line.split()) for line in typed[name]))
        lists[name] = list(dict.fromkeys(stored.get(fold(line), line) for line in lines))
        if len(lists[name]) > _MOST_ENTRIES or any(len(each) > _LONGEST for each in lists[name]):
            raise InputError(
                _("A list holds at most %(count)d entries of %(length)d characters.")
                % {"count": _MOST_ENTRIES, "length": _LONGEST}
            )
    if not lists["causes"]:
        raise InputError(_("Keep at least one cause."))
    data = ListsData(**{name: lists[name] for name in BUILT_IN})  # type: ignore[arg-type]

    def fill(batch: Batch) -> None:
        if entry := _latest(site):
            batch.revise(entry, data)
        else:
            batch.new("", data)

    sign(site, actor, fill)


def _latest(site: Site) -> Entry | None:
    return Entry.objects.filter(site=site, type=LISTS_SET, latest=True).order_by("number").last()
