"""Events as a printed list."""

from typing import IO

from django.utils.translation import gettext as _

from exports.extract import ExportRow, Extract
from journal.errors import InputError
from presentation.documents.pdf import Document, Note, Paragraph, PdfColumn, Table, render_pdf
from presentation.wording.sentences import sentence
from presentation.wording.vocabulary import SEVERITIES

# The typesetter holds a whole document in memory, and nobody reads more than this.
MOST_EVENTS = 2_000


def write_listing(extract: Extract, target: IO[bytes]) -> None:
    if extract.count > MOST_EVENTS:
        raise InputError(
            _(
                "A PDF holds at most %(limit)d events, and this export has %(count)d."
                " Narrow the search, or choose another format."
            )
            % {"limit": MOST_EVENTS, "count": extract.count}
        )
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
        blocks=[
            Paragraph(" · ".join(f"{label}: {text}" for label, text in chosen)),
            Table(columns, [_row(event) for event in extract.in_time_order()]),
            *heads,
        ],
    )
    target.write(render_pdf(document, made_at=extract.made_at))


def _row(event: ExportRow) -> list[str]:
    text = sentence(event, event.site.zone)
    if event.type == "fault.raised":
        text = f"{str(SEVERITIES[event.data['severity']]).upper()} {text}"
    return [
        event.time.astimezone(event.site.zone).isoformat(" ", "milliseconds"),
        event.site.code,
        event.element or "",
        text,
        event.actor or "",
        str(event.position),
    ]
