"""A case as a PDF, for a reader who knows neither Lineside nor the railway."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from diagnostics.cases.findings import Findings
from diagnostics.cases.frozen import Frozen, FrozenEvent
from diagnostics.cases.passage import PassageSheet
from diagnostics.cases.record import Case
from diagnostics.cases.review import Review
from diagnostics.cases.words import ENTRIES, exact, local, zone_of
from exports.extract import Extract
from journal.events import BACKGROUND_TYPES
from journal.models import Site
from presentation.documents.pdf import (
    Block,
    Document,
    Heading,
    Lead,
    Note,
    PageBreak,
    Paragraph,
    PdfColumn,
    Picture,
    Table,
    render_pdf,
)
from presentation.wording.sentences import marked_as_derived, sentence

_MOST_LISTED = 300


class Enclosure(NamedTuple):
    """A file that goes with the case. One that is left out has no `stored_name`."""

    name: str
    sha256: str
    stored_name: str
    remark: str


def case_pdf(
    case: Case, reviews: Sequence[Review], enclosures: Sequence[Enclosure], extract: Extract
) -> bytes:
    taken = _("Exported by %(person)s on %(time)s (%(zone)s).") % {
        "person": extract.actor,
        "time": local(extract.made_at, case.site),
        "zone": zone_of(extract.made_at, case.site),
    }
    blocks = [*_summary(case, reviews, extract), *_log(case)]
    for review in reviews:
        if review.frozen and review.site:
            blocks += _period(review, review.frozen, review.site)
    blocks += [PageBreak(), *_contents(enclosures, extract), *_terms()]
    for review in reviews:
        if review.frozen and review.site:
            blocks += _events(review.number, review.frozen.events, review.site)
    name = _("Case %(label)s") % {"label": case.label}
    document = Document(
        title=f"{name}: {case.title}", subtitle=taken, footer=f"{name}. {taken}", blocks=blocks
    )
    return render_pdf(document, made_at=extract.made_at)


def _period_name(review: Review, site: Site) -> str:
    return _("Period %(number)d: %(site)s, %(start)s to %(end)s") % {
        "number": review.number,
        "site": site,
        "start": local(review.period.start, site),
        "end": local(review.period.end, site),
    }


def _summary(case: Case, reviews: Sequence[Review], extract: Extract) -> Iterator[Block]:
    yield Paragraph(
        _(
            "Lineside records what railway signalling equipment does. This document shows what the"
            " record held about the periods below at the moment when each was put into the case."
            " Whatever has been corrected since is shown separately. Terms are explained near the"
            " end."
        )
    )
    yield from (Lead(text) for text in extract.warnings)
    if closing := case.closing:
        yield Heading(_("Conclusion of %(person)s") % {"person": closing.actor})
        yield Paragraph(closing.data.note)
    for review in reviews:
        if review.frozen is None or review.site is None:
            continue
        findings = review.frozen.findings
        yield Heading(_period_name(review, review.site))
        for sheet in findings.sheets:
            yield Lead(f"{sheet.title}. {sheet.summary}")
        yield from _alarms(findings)
        yield _clocks(findings.clocks)
        if review.present:
            yield Heading(_("As known now"))
            yield Paragraph(_("The record of this period has changed since it was frozen."))
            yield from map(Paragraph, review.changes)
            yield from (Lead(f"{each.title}. {each.summary}") for each in review.present.sheets)


def _alarms(findings: Findings) -> Iterator[Block]:
    if not findings.alarms:
        yield Paragraph(_("No alarm stood in this period."))
        return
    yield Table(
        [PdfColumn(_("Raised"), 0), PdfColumn(_("Alarm"), 2), PdfColumn(_("What happened"), 3)],
        [
            [
                each.raised,
                f"{each.title} ({each.severity})",
                "\n".join([each.description, *each.actions]).strip(),
            ]
            for each in findings.alarms
        ],
    )
    if findings.more_alarms:
        yield Note(
            _("Less urgent alarms that are not listed: %(count)s.")
            % {"count": findings.more_alarms}
        )


def _log(case: Case) -> Iterator[Block]:
    yield Heading(_("What people added to the case"))
    rows = []
    for entry in case.entries:
        name = entry.data.file.name if entry.data.file else ""
        text = ": ".join(filter(None, [str(ENTRIES[entry.type]), name, entry.data.note]))
        rows.append([local(entry.time, case.site), entry.actor, text])
    yield Table([PdfColumn(_("Time"), 0), PdfColumn(_("Person")), PdfColumn(_("Entry"), 4)], rows)


def _period(review: Review, frozen: Frozen, site: Site) -> Iterator[Block]:
    findings, snapshot = frozen.findings, frozen.snapshot
    for sheet in findings.sheets:
        yield PageBreak()
        yield from _sheet(sheet, zone_of(review.period.start, site))
    yield PageBreak()
    yield Heading(_period_name(review, site))
    yield Paragraph(
        _("Frozen by %(person)s on %(time)s. Times are local (%(zone)s).")
        % {
            "person": snapshot.frozen_by,
            "time": local(snapshot.frozen_at, site),
            "zone": zone_of(review.period.start, site),
        }
    )
    yield from map(Paragraph, review.cautions)
    if findings.chart:
        yield Picture(findings.chart, _("Timing chart"))
    yield Heading(_("How far the clocks can be trusted"))
    yield _clocks(findings.clocks)
    yield Heading(_("Corrections made before it was frozen"))
    earlier = [
        each.event for each in review.corrections if each.event.position <= snapshot.position
    ]
    if earlier:
        yield Table(
            [PdfColumn(_("Time"), 0), PdfColumn(_("Person")), PdfColumn(_("Correction"), 4)],
            [
                [local(each.time, site), each.actor or "", sentence(each, site.zone)]
                for each in earlier
            ],
        )
    else:
        yield Paragraph(_("None on record."))
    yield Heading(_("Since it was frozen"))
    yield from map(
        Paragraph, review.changes or [_("No correction or late event has touched this period.")]
    )
    if present := review.present:
        yield Heading(_("As known now"))
        yield from _alarms(present)
        for sheet in present.sheets:
            yield from (Paragraph(sheet.title), _checks(sheet))
        yield _clocks(present.clocks)


def _sheet(sheet: PassageSheet, zone: str) -> Iterator[Block]:
    yield Heading(sheet.title)
    yield _checks(sheet)
    columns = [
        PdfColumn(_("Time"), 0),
        PdfColumn(_("Step"), 4),
        PdfColumn(_("From the train's arrival"), 0, True),
    ]
    yield Table(
        [*columns, PdfColumn(_("Logger"))],
        [[each.time, each.what, each.relative, each.source] for each in sheet.steps],
    )
    yield _clocks(sheet.clocks)
    yield Picture(sheet.chart, _("Timing chart"))
    yield Note(
        _(
            "Times are local (%(zone)s). ± is how far two loggers' clocks may differ, and ± ? means"
            " that nobody knows. In the chart, A is when the lights started and B when the train"
            " reached the road."
        )
        % {"zone": zone}
    )
    yield Note(
        _(
            "A negative time in a check means that it happened the other way round. The limit of"
            " the warning is the least that is allowed: an alarm may also quote the longer time"
            " for which this crossing was designed."
        )
    )


def _checks(sheet: PassageSheet) -> Table:
    columns = [
        PdfColumn(pgettext("of a passage", "Check"), 3),
        PdfColumn(_("Measured"), 0, True),
        PdfColumn(_("Limit"), 0),
        PdfColumn(_("Result"), 3),
    ]
    marks = {"fault": "▼ "}
    return Table(
        columns,
        [[e.what, e.value, e.limit, marks.get(e.result, "") + e.verdict] for e in sheet.checks],
    )


def _clocks(lines: Sequence[tuple[str, str]]) -> Table:
    return Table([PdfColumn(_("Logger")), PdfColumn(_("Its clock"), 3)], lines)


def _contents(enclosures: Sequence[Enclosure], extract: Extract) -> Iterator[Block]:
    yield Heading(_("What comes with this document"))
    rows = [
        [
            "case/period-N/",
            _(
                "Each period as it was frozen: its events, the wiring and layout in force, and"
                " replay.html, which plays it in a browser without a network."
            ),
        ],
        [
            "events.jsonl, replay.html",
            _("The same periods as they stood when the case was exported."),
        ],
        ["corrections.jsonl", _("Every correction that touches them, with its person and reason.")],
        ["case/record.jsonl", _("What people added to the case, as the journal holds it.")],
        *([each.name, f"{each.remark}\nSHA-256 {each.sha256}"] for each in enclosures),
    ]
    yield Table([PdfColumn(_("File"), 2), PdfColumn(_("What it is"), 4)], rows)
    yield Heading(_("How to check that nothing was changed"))
    yield Paragraph(
        _(
            "This document is one file of a ZIP file that is digitally signed. README.txt in it"
            " shows how"
            " to check the signature, with or without Lineside. The check prints the fingerprint"
            " below: have the railway confirm that it is theirs. A copy of this document on its own"
            " proves nothing."
        )
    )
    yield Note(extract.key_fingerprint)


def _terms() -> Iterator[Block]:
    yield Heading(_("Terms"))
    rows = [
        [_("Logger"), _("A device that notes each change of the equipment, by its own clock.")],
        [_("Section"), _("A length of track that reports whether a train is in it.")],
        [
            _("Warning time"),
            _("The time from the start of the road lights until the train reaches the road."),
        ],
        [
            _("Wiring"),
            _(
                "The list of what each relay means. A state that is marked “derived” was worked"
                " out from relays by it."
            ),
        ],
        [
            _("Correction"),
            _(
                "A person's statement that a clock, a name or the wiring was wrong. It changes"
                " how the record is read, and never the record itself."
            ),
        ],
    ]
    yield Table([PdfColumn(_("Term")), PdfColumn(_("Meaning"), 4)], rows)


def _events(number: int, events: Sequence[FrozenEvent], site: Site) -> Iterator[Block]:
    yield Heading(_("Events of period %(number)d, as frozen") % {"number": number})
    listed = [each for each in events if each.type not in BACKGROUND_TYPES][:_MOST_LISTED]
    rows = []
    for event in listed:
        text = sentence(event, site.zone)
        if event.part:
            text = marked_as_derived(text)
        elif event.time != event.recorded_time:
            text += " " + _("(its logger's clock showed %(time)s)") % {
                "time": exact(event.recorded_time, site)
            }
        time = f"{local(event.time, site)[:10]} {exact(event.time, site)}"
        rows.append([time, text, event.actor or event.source])
    yield Table(
        [PdfColumn(_("Time"), 0), PdfColumn(_("Event"), 4), PdfColumn(_("Logger or person"))], rows
    )
    if len(listed) < len(events):
        yield Note(
            _("Listed: %(listed)d of %(count)d. All are in %(file)s.")
            % {
                "listed": len(listed),
                "count": len(events),
                "file": f"case/period-{number}/history.jsonl",
            }
        )
