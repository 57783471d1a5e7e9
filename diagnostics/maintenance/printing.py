"""What the maintenance documents share."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

from journal import times
from journal.models import Site
from presentation.documents.pdf import Block, Document, PdfColumn, Table, render_pdf
from presentation.wording.vocabulary import NOTHING

Facts = list[tuple[str, str]]


def minute(time: datetime | None, site: Site) -> str:
    return f"{time.astimezone(site.zone):%Y-%m-%d %H:%M}" if time else NOTHING


def facts_table(title: str, facts: Iterable[tuple[str, str]]) -> Table:
    return Table([PdfColumn(title, 1), PdfColumn("", 2)], [list(each) for each in facts])


def download(content: bytes, name: str, content_type: str) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, name) or ""}
    return HttpResponse(content, content_type, headers=headers)


def pdf_download(
    site: Site, name: str, title: str, blocks: Sequence[Block], subtitle: str = ""
) -> HttpResponse:
    footer = _("Printed from Lineside at %(time)s. Times are those of %(zone)s.") % {
        "time": minute(times.now(), site),
        "zone": site.timezone,
    }
    document = Document(title=title, subtitle=subtitle or str(site), footer=footer, blocks=blocks)
    return download(render_pdf(document), f"{site.code}-{name}.pdf", "application/pdf")
