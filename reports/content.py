"""What a report says, as it is stored in its event. It holds no wording, so that every reader
gets it in their own language. Journals keep this format for ever: add to it, never change it."""

from datetime import date, datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

import msgspec

from reports.figures import Figures, as_judged, plain_number

REPORT_ISSUED = "report.issued"
REPORT_SIGNED_OFF = "report.signed_off"
FORMAT = 1
WHOLE_SITE = ""

# Raise it when the same history would now give other figures.
RULES = 2

Kind = Literal["day", "month"]
# Into a track, onto a line, from a signal, or by one route.
Movement = Literal["into", "onto", "from", "route"]


class ReportLine(msgspec.Struct, frozen=True, omit_defaults=True):
    """The base of a report's entries, which leave their defaults out when stored."""


class ElementLine(ReportLine, frozen=True):
    element: str
    figures: Figures
    kind: str = ""
    station: str = ""
    in_totals: bool = True

    def as_json(self) -> dict[str, Any]:
        identity = {"element": self.element, "kind": self.kind, "station": self.station}
        return {**identity, **self.figures.as_json()}


class RouteLine(ReportLine, frozen=True):
    route: str
    down_s: float
    up_s: float

    @property
    def availability(self) -> float | None:
        return Figures(down_s=self.down_s, up_s=self.up_s).availability

    def as_json(self) -> dict[str, Any]:
        down_s = plain_number(self.down_s)
        return {"route": self.route, "down_s": down_s, "availability": self.availability}


class LostMovement(ReportLine, frozen=True):
    """How long a train movement had no route at all, and the elements most to blame."""

    movement: Movement
    place: str
    down_s: float
    causes: list[str]


class LateWindow(ReportLine, frozen=True):
    """A maintenance window that was entered after its start."""

    start: datetime
    end: datetime
    entered_at: datetime
    position: int
    element: str = WHOLE_SITE
    actor: str = ""
    note: str = ""


class SafetyFinding(ReportLine, frozen=True):
    """A finding of the safety monitor, or too short a warning at a crossing."""

    element: str
    code: str
    time: datetime
    position: int
    text: str = ""
    details: dict[str, Any] | None = None


class TrendPoint(ReportLine, frozen=True):
    first_day: date
    last_day: date
    figures: Figures


class RecordedCause(ReportLine, frozen=True):
    """What a record of the fault book found."""

    number: int
    part: str = ""
    cause: str = ""
    remedy: str = ""
    no_fault_found: bool = False


class FaultRecordLine(ReportLine, frozen=True):
    found: RecordedCause
    elements: list[str]
    reported_at: datetime
    wrong_side: bool = False
    trains_held: int | None = None
    party: str = ""
    disputed: bool = False


class Cause(ReportLine, frozen=True):
    code: str
    position: int
    text: str = ""
    recorded: tuple[RecordedCause, ...] = ()
    # Found from states, and not reported by the equipment.
    inferred: bool = False


class Outage(ReportLine, frozen=True):
    """The part of an outage that lies in the period, with its first few faults."""

    element: str
    start: datetime
    end: datetime
    down_s: float
    faults: int
    causes: list[Cause]
    began_before: bool = False
    goes_on: bool = False
    # The trains that it held, and how much longer than usual they waited in all.
    trains_held: int = 0
    delay_s: float = 0
    # The further elements that a fault record makes one outage with this one. `down_s` is then the
    # time in which any of them was down, and this is their down times added up.
    others: tuple[str, ...] = ()
    summed_down_s: float = 0

    @property
    def recorded(self) -> list[RecordedCause]:
        return list(dict.fromkeys(found for each in self.causes for found in each.recorded))


class PartyLine(ReportLine, frozen=True):
    """The down time, of all elements added up, that fault records put down to one party."""

    party: str
    records: int
    down_s: float
    disputed: bool = False

    def as_json(self, total: Figures) -> dict[str, Any]:
        return {
            "party": self.party,
            "disputed": self.disputed,
            "records": self.records,
            "down_s": plain_number(self.down_s),
            "availability": total.availability_with(self.down_s),
        }


class CauseLine(ReportLine, frozen=True):
    """The outages of one recorded cause or, where none is recorded, of one fault `code`."""

    outages: int
    down_s: float
    trains_held: int = 0
    cause: str = ""
    no_fault_found: bool = False
    code: str = ""


class SiteFault(ReportLine, frozen=True):
    """A fault or disturbance that names no element."""

    raised_at: datetime
    cause: Cause
    cleared_at: datetime | None = None


class Operation(ReportLine, frozen=True):
    time: datetime
    element: str
    counter: str
    value: int
    position: int
    actor: str = ""
    note: str = ""
    # The counter's value before it, given only where that is not one less.
    previous: int | None = None


class CounterLine(ReportLine, frozen=True):
    """A counter of emergency operations that was used in the period."""

    element: str
    counter: str
    opening: int
    closing: int
    uses: int
    # Whether a value was skipped or repeated.
    irregular: bool = False


class CrossingLine(ReportLine, frozen=True):
    """The warning times of a level crossing's closures."""

    element: str
    closures: int
    shortest_s: float
    shortest_at: datetime
    median_s: float
    longest_s: float


class EarlyWarning(ReportLine, frozen=True):
    element: str
    code: str
    raised_at: datetime
    position: int
    ref: str = ""
    details: dict[str, Any] | None = None


class RevisionChange(ReportLine, frozen=True):
    """One difference between two revisions.

    `what` is a figure of the site, an element, a route or a party, or else a list's length.
    """

    what: str
    before: int | float | None
    after: int | float | None
    element: str = WHOLE_SITE


class ReportCorrection(ReportLine, frozen=True):
    """A correction or withdrawal that led to a revision. `position` is that of its event."""

    type: str
    time: datetime
    position: int
    actor: str = ""
    reason: str = ""


class ReportFindings(msgspec.Struct, kw_only=True):
    """What happened in the period. When any of this changes, the report is revised."""

    total: Figures
    elements: list[ElementLine]
    outage_list: list[Outage]
    site_faults: list[SiteFault]
    operations: list[Operation]
    counters: list[CounterLine] = []
    crossings: list[CrossingLine]
    early_warnings: list[EarlyWarning]
    safety_findings: list[SafetyFinding] = []
    routes: list[RouteLine] = []
    lost_movements: list[LostMovement] = []
    late_windows: list[LateWindow] = []
    fault_records: list[FaultRecordLine] = []
    parties: list[PartyLine] = []
    causes: list[CauseLine] = []
    total_without_late_windows: Figures | None = None
    unrecorded_s: float = 0
    # For each list that was too long to keep whole, how many entries it lacks.
    left_out: dict[str, int]

    def count(self, name: str) -> int:
        """How many entries a list has, with those that were left out."""
        return len(getattr(self, name)) + self.left_out.get(name, 0)


class ReportChainHead(ReportLine, frozen=True):
    position: int
    hash: str


class ReportContent(msgspec.Struct, kw_only=True):
    site_name: str
    timezone: str
    simulated: bool
    targets: dict[str, float]
    findings: ReportFindings
    trend: list[TrendPoint]
    time_to_acknowledge_s: float | None
    changes: list[RevisionChange]
    changes_left_out: int
    chain_head: ReportChainHead
    corrections: list[ReportCorrection] = []
    rules: int = 1
    # True in a revision that was made because an upgrade changed the rules.
    new_rules: bool = False

    @property
    def judged(self) -> Figures:
        return as_judged(self.findings.total, self.findings.unrecorded_s, self.targets[WHOLE_SITE])

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class IssuedReport(msgspec.Struct, kw_only=True):
    """The data of a report.issued event."""

    format: int
    kind: Kind
    first_day: date
    last_day: date
    revision: int
    content: ReportContent


class SignOff(msgspec.Struct, kw_only=True, omit_defaults=True):
    """The data of a report.signed_off event. `report` is the event that issued the revision."""

    first_day: date
    revision: int
    report: ReportChainHead
    note: str = ""
