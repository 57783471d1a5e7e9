"""Events as a printed list."""

from datetime import datetime
from typing import IO

from django.utils.translation import gettext as _

from exports.extract import ExportRow, Extract
from presentation.documents.pdf import Document, Note, Paragraph, PdfColumn, write_long_pdf
from presentation.wording.sentences import sentence
from presentation.wording.vocabulary import SEVERITIES


def write_listing(extract: Extract, target: IO[bytes]) -> None:
    columns = [
        PdfColumn(_("Time"), 0),
        PdfColumn(_("Site"), 1),
        PdfColumn(_("Element"), 1.3),
        PdfColumn(_("Event"), 7),
        PdfColumn(_("Person"), 1.3),
        PdfColumn(_("Position"), 0, numeric=True),
    ]
    chosen = [*extract.description, (_("Events"), str(extract.count))]
    heads = [
        Note(
            _("Chain head of %(site)s: event %(position)d, hash %(hash)s")
            % {"site": site.code, "position": head.position, "hash": bytes(head.hash).hex()}
        )
        for site, head in extract.heads.items()
    ]
    document = Document(
        title=_("Events"),
        subtitle=", ".join(
            f"{site.name} ({_('simulated')})" if site.simulated else site.name
            for site in extract.sites
        ),
        footer=_("Exported from Lineside by %(person)s, %(time)s")
        % {"person": extract.actor, "time": f"{extract.made_at:%Y-%m-%d %H:%M} UTC"},
        landscape=True,
        blocks=[Paragraph(" · ".join(f"{label}: {text}" for label, text in chosen))],
    )
    rows = map(_row, extract.in_time_order())
    write_long_pdf(target, document, columns, rows, heads, made_at=extract.made_at)


def _row(event: ExportRow) -> list[str]:
    text = sentence(event, event.site.zone)
    if event.type == "fault.raised":
        text = f"{str(SEVERITIES[event.data['severity']]).upper()} {text}"
    if event.overlaid:
        text += f"\n{_as_recorded(event)}"
    return [
        _local(event, event.time),
        event.site.code,
        event.element or "",
        text,
        event.actor or "",
        str(event.position),
    ]


def _as_recorded(event: ExportRow) -> str:
    values = {"element": event.recorded_element or "–", "time": _local(event, event.recorded_time)}
    if event.part:
        return _("Derived from the contact recorded as %(element)s at %(time)s") % values
    return _("Corrected: recorded as %(element)s at %(time)s") % values


def _local(event: ExportRow, time: datetime) -> str:
    return time.astimezone(event.site.zone).isoformat(" ", "milliseconds")
