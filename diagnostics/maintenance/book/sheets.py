"""A fault record in words: on its page, as a page of the book, and as a warranty claim."""

from collections.abc import Iterable

from django.utils.translation import gettext as _

from diagnostics.maintenance.assets.register import asset_facts
from diagnostics.maintenance.book.queries import elements_of, failed_asset, restored_at
from diagnostics.maintenance.events import FaultData
from diagnostics.maintenance.models import Asset, FaultRecord
from diagnostics.maintenance.printing import Facts, facts_table, minute
from diagnostics.maintenance.projector import TELEPHONED
from diagnostics.maintenance.words import listed
from diagnostics.wording import element_label, title_of
from journal.models import Site
from presentation.documents.pdf import Block, Heading, Lead, Paragraph, PdfColumn, Table
from presentation.wording.vocabulary import NOTHING, duration


def party_text(facts: FaultData) -> str:
    stance = _("disputed") if facts.disputed else _("agreed")
    return f"{listed(facts.party)} ({stance})" if facts.party else NOTHING


def names_text(names: Iterable[str]) -> str:
    return ", ".join(name or _("Whole site") for name in names)


def titled(site: Site, names: Iterable[str]) -> dict[str, str]:
    """Some elements as staff call them, such as "Point 1", by name."""
    kinds = dict(site.elements.filter(name__in=(names := list(names))).values_list("name", "kind"))
    return {name: element_label(name, kinds.get(name), "") or _("Whole site") for name in names}


def record_facts(record: FaultRecord) -> Facts:
    facts, site = record.facts, record.site
    restored = restored_at(record) if record.latest else facts.restored_at
    lasted_s = (restored - facts.reported_at).total_seconds() if restored else 0
    lasted = f" ({duration(lasted_s)})" if lasted_s > 0 else ""
    fitted = Asset.standing(site=site, number=facts.fitted_asset or 0).first()
    rows = [
        (_("What was wrong"), facts.symptom or None),
        (_("Reported"), minute(facts.reported_at, site)),
        (_("Reported by"), facts.reported_by or None),
        (_("Attended"), minute(facts.attended_at, site)),
        (_("Restored"), minute(restored, site) + lasted),
        (_("It went on working"), _("yes") if facts.kept_working else None),
        (_("Failed part"), _with_serial(listed(facts.part), failed_asset(record)) or NOTHING),
        (
            _("Cause"),
            _("No fault found") if facts.no_fault_found else listed(facts.cause) or NOTHING,
        ),
        (_("Remedy"), listed(facts.remedy) or NOTHING),
        (_("Part fitted"), _with_serial(fitted.part_name, fitted) if fitted else None),
        (_("Side"), _("Wrong-side failure") if facts.wrong_side else _("Safe-side failure")),
        (_("Trains held"), NOTHING if facts.trains_held is None else str(facts.trains_held)),
        (_("Responsible party"), party_text(facts)),
        (_("Note"), facts.note or None),
        (_("Signed by"), f"{record.actor}, {minute(record.time, site)}"),
    ]
    return [(label, value) for label, value in rows if value is not None]


def _with_serial(name: str, asset: Asset | None) -> str:
    details = [asset.equipment_type, asset.facts.serial] if asset else []
    return ", ".join(filter(None, [name, *details]))


def trouble_rows(record: FaultRecord) -> list[list[str]]:
    """Element, trouble, start and end, as they were when the record was signed."""
    return [
        [
            each.element or _("Whole site"),
            title_of(each.code, None) if each.code else title_of(TELEPHONED, None),
            minute(each.start, record.site),
            minute(each.end, record.site),
        ]
        for each in record.facts.troubles
    ]


def revision_rows(record: FaultRecord) -> list[list[str]]:
    """Each revision: number, time, person, and why it was made with what it changed."""
    rows: list[list[str]] = []
    before: dict[str, str] = {}
    for each in record.revisions():
        now = dict(_signed_facts(each))
        changes = [
            f"{label}: {before.get(label, NOTHING)} ⇒ {now.get(label, NOTHING)}"
            for label in (before | now)
            if before and before.get(label) != now.get(label)
        ]
        told = "\n".join(filter(None, [each.facts.reason, *changes]))
        rows.append([str(each.revision), minute(each.time, record.site), each.actor, told])
        before = now
    return rows


def _signed_facts(record: FaultRecord) -> Facts:
    names = names_text(dict.fromkeys(each.element for each in record.facts.troubles))
    signed = dict(record_facts(record)[:-1]) | {_("Elements"): names}
    signed[_("Restored")] = minute(record.facts.restored_at, record.site)
    return list(signed.items())


def book_page(record: FaultRecord) -> list[Block]:
    names = elements_of(record.site, [record])[record.number]
    blocks: list[Block] = [Lead(", ".join(titled(record.site, names).values()))]
    if record.facts.cancelled:
        blocks.append(Lead(_("This record was entered by mistake, and does not count.")))
    blocks += [_troubles_table(record), facts_table(str(record), record_facts(record))]
    if record.revision > 1:
        columns = [PdfColumn(_("Revision"), 0), PdfColumn(_("Time"), 0), PdfColumn(_("Person"))]
        blocks.append(Table([*columns, PdfColumn(_("Reason"), 3)], revision_rows(record)))
    return blocks


def _troubles_table(record: FaultRecord) -> Table:
    columns = [PdfColumn(_("Element")), PdfColumn(_("What happened"), 2)]
    return Table([*columns, PdfColumn(_("From"), 0), PdfColumn(_("To"), 0)], trouble_rows(record))


def claim_sheet(record: FaultRecord, asset: Asset) -> list[Block]:
    line = "_" * 17
    return [
        Paragraph(_("This part failed while it was under warranty.")),
        facts_table(_("Failed part"), [(_("Element"), asset.element), *asset_facts(asset)]),
        Heading(str(record)),
        _troubles_table(record),
        facts_table(_("Details"), record_facts(record)),
        Heading(_("Signatures")),
        *(Paragraph(f"{whom}: {line}") for whom in (_("For the railway"), _("For the supplier"))),
    ]
