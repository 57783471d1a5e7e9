"""Down time by responsible party and by cause, for one site or for several."""

from collections.abc import Iterable, Sequence

from django.utils.translation import gettext as _

from reports.content import CauseLine, PartyLine
from reports.display import wording
from reports.display.table import Cell, ReportColumn, ReportTable, ValueKind
from reports.figures import Figures


def party_table(parties: Sequence[PartyLine], total: Figures) -> ReportTable:
    """The availability in all, and with only each party's down time. Empty without a party."""
    columns = [
        ReportColumn(_("Responsible party"), ValueKind.NAME),
        ReportColumn(_("Availability"), ValueKind.RATIO),
        ReportColumn(_("Down time, all elements"), ValueKind.SECONDS),
        ReportColumn(_("Fault records"), ValueKind.COUNT),
    ]

    def row(name: str, down_s: float, records: int | None = None) -> list[Cell]:
        return [Cell(name), Cell(total.availability_with(down_s)), Cell(down_s), Cell(records)]

    rows = [row(wording.party_name(e.party, e.disputed), e.down_s, e.records) for e in parties]
    if rows:
        if (rest_s := round(total.down_s - sum(each.down_s for each in parties), 3)) > 0:
            rows.append(row(_("No party named"), rest_s))
        rows.append(row(_("In all"), total.down_s))
    return ReportTable("parties", _("Whose fault"), columns, rows)


def cause_table(causes: Iterable[CauseLine], *, by_trains: bool = False) -> ReportTable:
    columns = [
        ReportColumn(_("Cause"), ValueKind.NAME),
        ReportColumn(_("Down time"), ValueKind.SECONDS),
        ReportColumn(_("Trains held"), ValueKind.COUNT),
        ReportColumn(_("Outages"), ValueKind.COUNT),
    ]
    name, title = "causes", _("Causes, by down time")
    ranked = sorted(causes, key=lambda each: -each.down_s)
    if by_trains:
        name, title = "trains_held", _("Causes, by trains held")
        ranked = sorted((e for e in ranked if e.trains_held), key=lambda each: -each.trains_held)
    rows = [
        [Cell(wording.cause_name(each)), *map(Cell, (each.down_s, each.trains_held, each.outages))]
        for each in ranked
    ]
    return ReportTable(name, title, columns, rows)
