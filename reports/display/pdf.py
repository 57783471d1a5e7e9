"""A report as a PDF: the headline first, and then what lies behind it."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from presentation.charts import paper_svg
from presentation.documents import pdf
from reports.display import wording
from reports.display.chart import availability_chart
from reports.display.figure_tables import FEW_FIGURES
from reports.display.report_tables import ReportTables
from reports.display.table import ReportTable, ValueKind, clock_time
from reports.models import Report

_MOST_ROWS = 40
_MOST_CHANGES = 12
_MOST_LEADING = 20
_SHORT_NAME = 14
_FLAG = "▼"


def report_pdf(report: Report) -> bytes:
    content = report.content
    subtitle = [wording.kind_of_report(report.kind), content.timezone]
    if report.revision > 1:
        subtitle.append(wording.revision_name(report.revision))
    if content.simulated:
        subtitle.append(_("Simulated"))
    issued_at = clock_time(report.issued_at.astimezone(content.zone))
    document = pdf.Document(
        title=f"{content.site_name}: {wording.term_name(report.kind, report.first_day)}",
        subtitle=" · ".join(subtitle),
        footer=_("Issued by Lineside at %(time)s") % {"time": issued_at},
        blocks=list(_blocks(report)),
    )
    return pdf.render_pdf(document, made_at=report.issued_at)


def _blocks(report: Report) -> Iterator[pdf.Block]:
    content, tables = report.content, ReportTables(report, FEW_FIGURES)
    yield pdf.Lead(report.headline)
    yield pdf.KeyFigures(
        [pdf.Figure(each.label, each.value, each.note) for each in tables.key_figures()]
    )
    for table in tables.leading():
        yield from table_blocks(table.first(_MOST_LEADING))
    if content.new_rules:
        yield pdf.Note(wording.new_rules())
    if corrections := tables.corrections():
        yield from table_blocks(corrections.first(_MOST_CHANGES))
    if changes := tables.changes():
        yield from table_blocks(changes.first(_MOST_CHANGES))
    heading = wording.trend_title(report.kind)
    yield pdf.Heading(heading)
    yield pdf.Picture(paper_svg(availability_chart(content.trend, report.target)), heading)
    for table in tables.body():
        yield from table_blocks(table.first(_MOST_ROWS))
    yield pdf.Heading(_("Basis"))
    yield pdf.Note(f"{wording.definition()} {flag_note()}")
    yield pdf.Note(wording.basis(content))


def flag_note() -> str:
    return f"{_FLAG} {_('below target')}."


def table_blocks(table: ReportTable) -> Iterator[pdf.Block]:
    yield pdf.Heading(table.title)
    if not table.rows:
        yield pdf.Paragraph(table.when_empty)
        return
    columns = [
        pdf.PdfColumn(column.title, _width(table, index), column.numeric)
        for index, column in enumerate(table.columns)
    ]
    rows = [
        [f"{_FLAG}\N{NO-BREAK SPACE}{cell.text}" if cell.flag else cell.text for cell in row]
        for row in table.shown_rows()
    ]
    yield pdf.Table(columns, rows)
    if table.left_out:
        yield pdf.Note(f"{table.shortfall} {_('The workbook has more.')}")


def _width(table: ReportTable, index: int) -> float:
    """A column's share of the page.

    Prose, or else the first column, gets the room that figures and short names leave.
    """
    holds = table.columns[index].holds
    if holds is not ValueKind.NAME:
        return 2 if holds is ValueKind.PROSE else 0
    short = all(len(str(row[index].value)) <= _SHORT_NAME for row in table.rows)
    return 0 if short and (table.has_prose or index > 0) else 1.5
