"""A report in words, in the reader's language."""

from collections.abc import Sequence
from datetime import date

from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import get_language, ngettext
from django.utils.translation import gettext as _

from presentation.wording.vocabulary import (
    duration,
    fault_name,
    kind_name,
    percent,
    round_percent,
)
from reports.content import WHOLE_SITE, Cause, ReportContent, ReportFindings
from reports.figures import Figures

_MOST_USES_TO_LIST = 10


def term_name(kind: str, first_day: date) -> str:
    if kind == "month":
        return capfirst(date_format(first_day, "YEAR_MONTH_FORMAT"))
    # Django's English puts the month first, which European railways do not.
    return date_format(first_day, "j F Y" if is_english() else "DATE_FORMAT")


def is_english() -> bool:
    return (get_language() or "en").startswith("en")


def kind_of_report(kind: str) -> str:
    return _("Nightly report") if kind == "day" else _("Monthly report")


def title(site_name: str, kind: str, first_day: date, revision: int) -> str:
    text = f"{site_name}: {kind_of_report(kind)}, {term_name(kind, first_day)}"
    return text if revision == 1 else f"{text} ({revision_name(revision)})"


def revision_name(revision: int) -> str:
    return _("revision %(number)d") % {"number": revision}


def trend_title(kind: str) -> str:
    return _("The last 30 days") if kind == "day" else _("Day by day")


def definition() -> str:
    return _(
        "Availability is up time divided by up time plus down time. An element is down while it"
        " has a fault open; overlapping faults count once. Planned maintenance and time that nobody"
        " observed count as neither. Totals add up all equipment, and leave out routes."
    )


def basis(content: ReportContent) -> str:
    text = _("Made from the journal up to event %(position)d, whose hash is %(hash)s.")
    return text % {"position": content.chain_head.position, "hash": content.chain_head.hash}


def causes(listed: Sequence[Cause], faults: int) -> str:
    text = "; ".join(dict.fromkeys(map(_cause, listed)))
    if faults <= 1:
        return text
    count = ngettext("%(count)d fault", "%(count)d faults", faults) % {"count": faults}
    return f"{text}{' …' if faults > len(listed) else ''} ({count})"


def headline(content: ReportContent) -> str:
    """The report in a few sentences, for a manager who reads nothing else."""
    findings = content.findings
    sentences = [verdict(findings.total, content.targets[WHOLE_SITE]), *_down_time(findings)]
    if carried := sum(outage.began_before for outage in findings.outage_list):
        sentences.append(_("Outages carried over from before: %(count)d.") % {"count": carried})
    observed = findings.total.observed
    if observed is not None and 0 < observed < 0.9995:
        sentences.append(
            _("Only %(share)s of the time was observed; the rest is unknown.")
            % {"share": percent(observed)}
        )
    if count := entries(findings, "operations"):
        text = ngettext(
            "There was %(count)d emergency operation.",
            "There were %(count)d emergency operations.",
            count,
        )
        sentences.append(text % {"count": count})
        if routine := routine_counters(findings):
            sentences.append(
                _("Of those, %(count)d were repeated uses at %(elements)s.")
                % {
                    "count": sum(routine.values()),
                    "elements": ", ".join(dict.fromkeys(element for element, _name in routine)),
                }
            )
    if count := entries(findings, "early_warnings"):
        text = ngettext(
            "There is %(count)d early warning.", "There are %(count)d early warnings.", count
        )
        sentences.append(text % {"count": count})
    return " ".join(sentences)


def routine_counters(findings: ReportFindings) -> dict[tuple[str, str], int]:
    """The uses of each counter that is used too often for a reader to go through them."""
    frequent = (each for each in findings.counters if each.uses > _MOST_USES_TO_LIST)
    return {(each.element, each.counter): each.uses for each in frequent}


def entries(findings: ReportFindings, name: str) -> int:
    return len(getattr(findings, name)) + findings.left_out.get(name, 0)


def verdict(total: Figures, target: float) -> str:
    if total.availability is None:
        if total.planned_s and not total.unknown_s:
            return _("The whole period was planned maintenance.")
        return _("Nothing was observed in this period, so its availability is unknown.")
    text = (
        _("Availability was %(availability)s, which meets the target of %(target)s.")
        if total.availability >= target
        else _("Availability was %(availability)s, below the target of %(target)s.")
    )
    return text % {"availability": percent(total.availability), "target": round_percent(target)}


def _down_time(findings: ReportFindings) -> list[str]:
    if not findings.outage_list:
        return [] if findings.total.availability is None else [_("There were no outages.")]
    longest, count = findings.outage_list[0], entries(findings, "outage_list")
    kind = next((line.kind for line in findings.elements if line.element == longest.element), "")
    element = f"{kind_name(kind)} {longest.element}".strip()
    cause = fault_name(longest.causes[0].code) if longest.causes else longest.element
    values = {
        "count": count,
        "total": duration(findings.total.down_s).replace(" ", "\N{NO-BREAK SPACE}"),
        "time": duration(longest.down_s).replace(" ", "\N{NO-BREAK SPACE}"),
        "where": element if cause == longest.element else f"{element} ({cause})",
    }
    if count == 1:
        return [_("The one outage cost %(time)s: %(where)s.") % values]
    text = ngettext(
        "There was %(count)d outage, %(total)s in all; the longest, %(time)s, was at %(where)s.",
        "There were %(count)d outages, %(total)s in all; the longest, %(time)s, was at %(where)s.",
        count,
    )
    return [text % values]


def _cause(cause: Cause) -> str:
    name = capfirst(fault_name(cause.code))
    return name if cause.text in ("", cause.code) else f"{name}: {cause.text}"
