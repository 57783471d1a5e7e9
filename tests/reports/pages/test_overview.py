from datetime import date
from io import BytesIO

import pytest
from pypdf import PdfReader

from diagnostics.maintenance.assets.register import save_asset
from diagnostics.maintenance.events import AssetData, PlanData
from diagnostics.maintenance.periodic.actions import plan_test
from journal import times
from journal.sites import ensure_site
from reports.display import wording
from reports.issuing.due import Term
from reports.issuing.issue import issue
from reports.overview.tables import Overview
from tests.reports.support import HOUR_S, MARKUP, at, deliver, fault, record, seen
from tests.support.events import derive

PAGE = "/admin/reports/across-sites/"
FEBRUARY, MARCH = date(2026, 2, 1), date(2026, 3, 1)


@pytest.fixture
def sites(db, clock):
    """Three sites in February and March. Bor loses the most time, and Cer has the danger."""
    clock("2026-04-02 09:00")
    ada, bor, cer = (
        ensure_site(e.lower(), "Europe/Belgrade", name=e) for e in ("Ada", "Bor", "Cer")
    )
    for site in (ada, bor, cer):
        deliver(site, [e for n in "12" for e in seen(n, "2026-02-01 00:00", "2026-04-02 08:00")])
        for name in "12":
            save_asset(site, name, AssetData(part="Point machine", type=MARKUP), actor="ana")
    deliver(bor, fault("1", "2026-02-10 08:00", "2026-02-10 09:00"))
    record(bor, "1", cause="Wear", part="Point machine")
    deliver(bor, fault("1", "08:00", "18:00") + fault("2", "19:00", "20:00"))
    record(bor, "1", cause="Wear", part="Point machine", attended_at=at("10:00"), trains_held=1)
    deliver(cer, fault("1", "08:00", "08:30") + fault("2", "09:00", "09:00", "passed_at_stop"))
    record(cer, "1", cause="Weather", attended_at=at("08:20"), trains_held=5, wrong_side=True)
    plan_test(ada, "1", PlanData("Gauge", date(2026, 3, 30), "P1M"), actor="ana")
    plan_test(ada, "2", PlanData("Gauge", date(2026, 4, 1), "P1M"), actor="ana")
    # Cer's March is not issued yet, and is worked out as it stands.
    for site, month in [(ada, FEBRUARY), (bor, FEBRUARY), (ada, MARCH), (bor, MARCH)]:
        issue(site, Term("month", month), times.now())
        derive(site)
    return ada, bor, cer


def test_the_figures_of_a_month_across_sites(sites):
    overview = Overview(sites, MARCH, times.now())
    rows = {
        table.name: [[cell.value for cell in row] for row in table.rows]
        for table in (*overview.leading(), *overview.details())
    }
    assert [row[0] for row in rows["sites"]] == ["Cer", "Bor", "Ada"]
    assert overview.lead() == "Signals passed at Stop: 1. Wrong-side failures: 1."
    assert wording.lead(overview.sites[0].findings) == (
        "1 safety finding: Signal passed at Stop (point 2). Wrong-side failure: point 1."
    )
    assert overview.summary().endswith("Below target: Bor.")
    assert rows["causes"] == [
        ["Wear", 10 * HOUR_S, 1, 1],
        ["Lost (no cause recorded)", HOUR_S, 0, 1],
        ["Weather", 1800, 5, 1],
    ]
    assert [row[0] for row in rows["trains_held"]] == ["Weather", "Wear"]
    march, february = rows["months"]
    # March is an hour short, as the clocks go forward.
    assert march[1] == pytest.approx(1 - 11.5 / (6 * 743))
    assert march[3:] == [3, 70 * 60, 245 * 60, 1, 1]
    assert february[1] == pytest.approx(1 - 1 / (4 * 672))
    assert rows["kinds"] == [["Point", round(3 * 8766 / (6 * 743), 2), 3, 6]]
    # Bor's book began in February and Cer's in March. Ada keeps none.
    assert rows["types"] == [[MARKUP, round(2 * 8766 / (2 * 1415 + 2 * 743), 2), 2, 4]]
    assert rows["overdue"] == [["Ada", "Point 1: Gauge", "2026-03-30"]]


def test_a_manager_gets_their_own_real_sites_as_a_page_and_as_files(sites, client_as):
    ensure_site("toy", "UTC", name="Toy", simulated=True)
    manager = client_as("viewer")
    page = manager.get(PAGE).text.partition("<main")[2]
    assert "Across sites: March 2026" in page
    assert "Toy" not in page
    assert "<b>#panic" not in page
    printed = PdfReader(BytesIO(manager.get(f"{PAGE}?format=pdf").content))
    assert "Below target: Bor" in " ".join(printed.pages[0].extract_text().split())
    assert manager.get(f"{PAGE}?format=xlsx").content.startswith(b"PK")
    assert "not over yet" in manager.get(f"{PAGE}?month=2026-04").text
    assert "Nothing was observed" in manager.get(f"{PAGE}?month=1970-01").text
    for typed in ("2026-05", "2026-13", "0000-01", "x"):
        assert "is not a month that has begun" in manager.get(f"{PAGE}?month={typed}").text
    page = client_as("maintainer", sites[0]).get(PAGE).text
    assert "Every site met its target." in page
    assert "Bor" not in page
