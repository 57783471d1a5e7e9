"""Tables as a workbook, with every figure a number to calculate with."""

from collections.abc import Iterable, Sequence

from django.utils.translation import gettext as _

from presentation.documents import xlsx
from reports.content import TrendPoint
from reports.display import wording
from reports.display.figure_tables import FIGURES
from reports.display.report_tables import ReportTables
from reports.display.table import ReportColumn, ReportTable, ValueKind
from reports.figures import Figures
from reports.models import Report

Fact = tuple[str, xlsx.Cell]

_STYLES = {
    ValueKind.NAME: (20, None),
    ValueKind.PROSE: (50, None),
    ValueKind.INSTANT: (20, "yyyy-mm-dd hh:mm:ss"),
    ValueKind.COUNT: (14, None),
    ValueKind.SECONDS: (16, "#,##0.0"),
    ValueKind.RATIO: (14, "0.000%"),
}


def report_workbook(report: Report) -> bytes:
    content, tables = report.content, ReportTables(report, tuple(FIGURES))
    facts: list[Fact] = [
        (_("Site"), content.site_name + (f" ({_('Simulated')})" if content.simulated else "")),
        (_("From"), report.first_day),
        (_("To"), report.last_day),
        (_("Time zone"), content.timezone),
        (_("Revision"), report.revision),
        (_("Issued"), report.issued_at.astimezone(content.zone)),
        (_("Summary"), report.headline),
        (_("Target"), report.target),
        (f"{_('Time to acknowledge')} (s)", content.time_to_acknowledge_s),
        (_("Basis"), wording.basis(content)),
    ]
    sheets = [
        *tables.leading(),
        tables.changes(),
        tables.corrections(),
        *tables.body(for_reading=False),
        tables.all_elements(),
    ]
    return workbook(facts, content.findings.total, content.trend, sheets)


def workbook(
    facts: Sequence[Fact],
    total: Figures,
    trend: Sequence[TrendPoint],
    tables: Iterable[ReportTable],
) -> bytes:
    figures = [_column(ReportColumn(str(each.label), each.holds)) for each in FIGURES.values()]
    over_time = [[each.first_day, each.last_day, *_values(each.figures)] for each in trend]
    return xlsx.render_xlsx(
        [
            xlsx.Sheet(
                _("Summary"),
                [xlsx.SheetColumn(_("Figure"), 28), xlsx.SheetColumn(_("Value"), 24)],
                [*facts, *zip([each.title for each in figures], _values(total), strict=True)],
            ),
            xlsx.Sheet(
                _("Trend"),
                [xlsx.SheetColumn(_("From")), xlsx.SheetColumn(_("To")), *figures],
                over_time,
            ),
            *(table_sheet(table) for table in tables if table),
        ]
    )


def _values(figures: Figures) -> list[xlsx.Cell]:
    return [getattr(figures, name) for name in FIGURES]


def table_sheet(table: ReportTable) -> xlsx.Sheet:
    rows = [[cell.value for cell in row] for row in table.rows]
    if table.left_out:
        rows.append([table.shortfall])
    return xlsx.Sheet(table.title, [_column(column) for column in table.columns], rows)


def _column(column: ReportColumn) -> xlsx.SheetColumn:
    unit = " (s)" if column.holds is ValueKind.SECONDS else ""
    return xlsx.SheetColumn(f"{column.title}{unit}", *_STYLES[column.holds])
