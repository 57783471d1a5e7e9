"""The counter book as PDF and XLSX. Both hold every use, and say what they were filtered by."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from diagnostics.counters.book import BookEntry, BookUse
from journal.errors import InputError
from journal.models import Site
from presentation.documents import pdf, xlsx
from presentation.wording.vocabulary import counter_name

MOST_USES_IN_PDF = 5_000


@dataclass(frozen=True)
class BookExtract:
    """The book for a period: of one element, or of all if `element` is empty."""

    site: Site
    start: datetime
    end: datetime
    element: str
    entries: Sequence[BookEntry]

    @cached_property
    def operations(self) -> list[BookUse]:
        """The uses of the counters of emergency operations, oldest first."""
        uses = [use for entry in self.entries if entry.emergency for use in entry.uses]
        return sorted(uses, key=lambda use: (use.time, use.value))

    @property
    def scope(self) -> str:
        if self.element:
            return _("Only the element %(name)s") % {"name": self.element}
        return _("All elements")

    def local(self, time: datetime) -> str:
        return time.astimezone(self.site.zone).isoformat(" ", "seconds")


def book_pdf(book: BookExtract) -> bytes:
    if len(book.operations) > MOST_USES_IN_PDF:
        problem = _("A PDF holds at most %(most)s uses. Choose a shorter period, or take the XLSX.")
        raise InputError(problem % {"most": MOST_USES_IN_PDF})

    def table(titles: list[str], widths: Sequence[float], rows: list[list[xlsx.Cell]]) -> pdf.Block:
        if not rows:
            return pdf.Note(_("None on record."))
        columns = [
            pdf.PdfColumn(title, width, numeric=isinstance(cell, int))
            for title, width, cell in zip(titles, widths, rows[0], strict=True)
        ]
        texts = [
            [book.local(c) if isinstance(c, datetime) else str(c) for c in row] for row in rows
        ]
        return pdf.Table(columns, texts)

    subtitle = f"{book.site} · {book.local(book.start)} – {book.local(book.end)} · {book.scope}"
    blocks = [
        table(_counter_titles(), (1, 2, 0, 0, 0, 2), _counter_rows(book)),
        pdf.Heading(f"{_('Emergency operations')}: {len(book.operations)}"),
        table(_use_titles(), (0, 0.8, 1.6, 0, 1, 2.4, 1.8), _use_rows(book)),
    ]
    return pdf.render_pdf(
        pdf.Document(
            title=_("Counter book"),
            subtitle=subtitle,
            footer=subtitle,
            landscape=True,
            blocks=blocks,
        )
    )


def book_xlsx(book: BookExtract) -> bytes:
    def sheet(name: str, titles: list[str], rows: list[list[xlsx.Cell]]) -> xlsx.Sheet:
        return xlsx.Sheet(name, [xlsx.SheetColumn(title, 26) for title in titles], rows)

    about: list[xlsx.Cell] = [
        str(book.site),
        book.local(book.start),
        book.local(book.end),
        book.scope,
    ]
    return xlsx.render_xlsx(
        [
            sheet(_("Counter book"), [_("Site"), _("From"), _("To"), _("Element")], [about]),
            sheet(_("Counters"), _counter_titles(), _counter_rows(book)),
            sheet(_("Emergency operations"), _use_titles(), _use_rows(book)),
        ]
    )


def _counter_titles() -> list[str]:
    return [
        _("Element"),
        _("Counter"),
        _("Opening value"),
        _("Uses"),
        _("Closing value"),
        _("Remarks"),
    ]


def _counter_rows(book: BookExtract) -> list[list[xlsx.Cell]]:
    return [
        [
            each.element,
            capfirst(each.label),
            each.opening,
            len(each.uses),
            each.closing,
            each.irregularity,
        ]
        for each in book.entries
    ]


def _use_titles() -> list[str]:
    return [
        _("Time"),
        _("Element"),
        _("Counter"),
        _("Value"),
        _("Person"),
        _("Reason"),
        _("Remarks"),
    ]


def _use_rows(book: BookExtract) -> list[list[xlsx.Cell]]:
    return [
        [
            use.time.astimezone(book.site.zone),
            *(use.element, capfirst(counter_name(use.counter)), use.value, use.actor, use.note),
            "; ".join(filter(None, [use.irregularity, *use.remarks])),
        ]
        for use in book.operations
    ]
