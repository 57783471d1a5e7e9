"""What is fitted to each element. An element has one asset of each part name at a time."""

from datetime import datetime

from django.utils.translation import gettext as _
from msgspec.structs import replace

from diagnostics.condition import quantities
from diagnostics.condition.restarts import RESTARTED, restart_data
from diagnostics.maintenance import words
from diagnostics.maintenance.entries import Batch, check_past, known_element, sign
from diagnostics.maintenance.events import AssetData
from diagnostics.maintenance.models import Asset
from diagnostics.maintenance.periodic.operations import count_operations
from diagnostics.maintenance.printing import Facts, minute
from history.events import history_of
from journal import times
from journal.audit import desk_event
from journal.errors import InputError
from journal.models import Site
from presentation.folding import fold
from presentation.wording.vocabulary import NOTHING

# Any other part has all of its element's baselines learnt again. A new lamp must not hide a
# failing battery.
_READINGS_OF = {
    "Lamp": ("lamp_current",),
    "Battery": ("battery_voltage",),
    "Barrier": (quantities.LOWERING_TIME, quantities.RAISING_TIME),
}
_CHANGES_NO_READING = ("Fuse",)


def asset_at(site: Site, element: str, part: str, time: datetime) -> Asset | None:
    """The asset that an element had as one of its parts at a time."""
    own = [
        each
        for each in Asset.standing(site=site, element=element).order_by("number")
        if fold(each.facts.part) == fold(part)
        and (in_place_since(each) or times.EARLIEST) <= time
        and (each.facts.removed_at is None or time < each.facts.removed_at)
    ]
    return own[-1] if own else None


def in_place_since(asset: Asset) -> datetime | None:
    facts, zone = asset.facts, asset.site.zone
    if facts.fitted_at and facts.fitted_at.astimezone(zone).date() == facts.installed:
        return facts.fitted_at
    return times.midnight(zone, facts.installed) if facts.installed else facts.fitted_at


def save_asset(
    site: Site, element: str, asset: AssetData, *, actor: str, revises: Asset | None = None
) -> int:
    """Enter an asset, or correct its entry. Returns its number."""
    element = known_element(site, element)
    check_past([asset.removed_at])

    def fill(batch: Batch) -> int:
        others = Asset.standing(site=site, element=element, is_open=True)
        is_taken = any(fold(e.facts.part) == fold(asset.part) and e != revises for e in others)
        if is_taken and not asset.removed_at:
            raise InputError(
                _("%(element)s has such a part already: replace that, or give this another name.")
                % {"element": element}
            )
        if revises is None:
            return batch.new(element, asset)
        batch.revise(revises, asset, element)
        return revises.number

    return sign(site, actor, fill)


def replace_asset(old: Asset, new: AssetData, at: datetime | None, *, actor: str) -> int:
    """Take an asset out and fit another in its place. Returns the new one's number."""
    check_past([at])
    if not old.is_open:
        raise InputError(_("This part has been removed already."))
    if at and at < (in_place_since(old) or at):
        raise InputError(_("A part cannot be removed before it was installed."))
    return sign(
        old.site, actor, lambda b: fit_part(b, old.element, new, old, min(at or b.now, b.now))
    )


def fit_part(batch: Batch, element: str, new: AssetData, old: Asset | None, at: datetime) -> int:
    """Add the events of a replacement, and return the new asset's number."""
    if old:
        batch.revise(old, replace(old.facts, removed_at=at))
        new = replace(new, part=old.facts.part, replaces=old.number)
    if new.part not in _CHANGES_NO_READING:
        told = f"{words.listed(words.REPLACED)}: {words.listed(new.part) or element}"
        data = restart_data(told, at, _READINGS_OF.get(new.part, ()))
        batch.events.append(desk_event(RESTARTED, data, batch.now, batch.actor, element))
    installed = at.astimezone(batch.site.zone).date()
    return batch.new(element, replace(new, fitted_at=at, installed=installed, removed_at=None))


def operations_of(asset: Asset) -> int | None:
    """How often the journal saw its element worked while it was in place."""
    element = asset.site.elements.filter(name=asset.element).first()
    period = in_place_since(asset) or times.EARLIEST, asset.facts.removed_at or times.now()
    kind = element.kind if element else ""
    return count_operations(history_of(asset.site), asset.element, kind, period, exact=False)[0]


def stored_part(typed: str) -> str:
    return words.stored_forms(words.PARTS).get(fold(typed), typed)


def asset_facts(asset: Asset) -> Facts:
    facts = asset.facts
    rows = [
        (_("Part"), asset.part_name),
        (_("Make"), facts.make),
        (_("Type"), facts.type),
        (_("Serial number"), facts.serial),
        (_("Supplier"), facts.supplier),
        (_("Warranty until"), str(facts.warranty_until or "")),
        (_("Place"), facts.place),
        (_("Installed"), str(facts.installed or "")),
    ]
    rows += [(_("Removed"), minute(facts.removed_at, asset.site))] if facts.removed_at else []
    rows += [(_("Note"), facts.note)] if facts.note else []
    return [(label, value or NOTHING) for label, value in rows]
