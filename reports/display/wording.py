"""A report in words, in the reader's language."""

from collections.abc import Mapping, Sequence
from datetime import date

from django.utils.formats import date_format
from django.utils.text import capfirst
from django.utils.translation import get_language, ngettext
from django.utils.translation import gettext as _

from diagnostics.maintenance.words import finding, listed
from diagnostics.wording import title_of
from presentation.wording.vocabulary import (
    duration,
    fault_name,
    kind_name,
    percent,
    round_percent,
)
from reports.content import (
    WHOLE_SITE,
    Cause,
    CauseLine,
    LostMovement,
    Outage,
    RecordedCause,
    ReportContent,
    ReportFindings,
)
from reports.figures import ENOUGH_OBSERVED, Figures

_MOST_USES_TO_LIST = 10
_MOST_TO_TELL = 2
_MOST_PLACES = 3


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
        " or the whole site has a fault open; overlapping faults count once. Planned maintenance"
        " and time that nobody observed count as neither. Totals are those of the average element."
        " A route is down while any element that it needs is down."
    )


def new_rules() -> str:
    return _("This revision follows an upgrade of Lineside, which changed how time is counted.")


def basis(content: ReportContent) -> str:
    text = _("Made from the journal up to event %(position)d, whose hash is %(hash)s.")
    return text % {"position": content.chain_head.position, "hash": content.chain_head.hash}


def signed_off(person: str, day: date, note: str) -> str:
    text = _("Signed off by %(person)s on %(day)s.") % {"person": person, "day": day.isoformat()}
    return f"{text} “{note}”" if note else text


def changed_since_sign_off(
    person: str, day: date, revision: int, before: ReportFindings, after: ReportFindings
) -> str:
    values = {"person": person, "day": day.isoformat(), "number": revision}
    text = _("This month has changed since %(person)s signed off revision %(number)d on %(day)s.")
    was, now = (percent(each.total.availability) for each in (before, after))
    if was == now:
        return text % values
    moved = _("Availability was signed as %(before)s, and is now %(after)s.")
    return f"{text % values} {moved % {'before': was, 'after': now}}"


def party_name(party: str, disputed: bool) -> str:
    return f"{listed(party)} ({_('disputed') if disputed else _('agreed')})"


def cause_name(line: CauseLine) -> str:
    if line.cause or line.no_fault_found:
        return listed(line.cause) or _("No fault found")
    return _("%(fault)s (no cause recorded)") % {"fault": capfirst(fault_name(line.code))}


def causes(first: Sequence[Cause], faults: int) -> str:
    text = "; ".join(dict.fromkeys(map(_cause, first)))
    if records := dict.fromkeys(_record(found) for each in first for found in each.recorded):
        text = f"{text} [{'; '.join(records)}]"
    if faults <= 1:
        return text
    count = ngettext("%(count)d fault", "%(count)d faults", faults) % {"count": faults}
    return f"{text}{' …' if faults > len(first) else ''} ({count})"


def headline(content: ReportContent) -> str:
    """The report in a few sentences, for a manager who reads nothing else."""
    return " ".join(filter(None, [lead(content.findings), summary(content)]))


def lead(findings: ReportFindings) -> str:
    """What must be read first: dangers, and what could not be done. It may be empty."""
    kinds = {line.element: line.kind for line in findings.elements}
    lost = losses(findings.outage_list, findings.lost_movements, kinds)
    return " ".join([*_dangers(findings, kinds), *_wrong_side(findings, kinds), *lost])


def losses(
    outages: Sequence[Outage], movements: Sequence[LostMovement], kinds: Mapping[str, str]
) -> list[str]:
    """Sentences about outages of the whole site, and the movements that were longest lost."""
    sentences = []
    if of_site := [each for each in outages if each.element == WHOLE_SITE and each.down_s]:
        names = dict.fromkeys(fault_name(c.code) for each in of_site for c in each.causes)
        recorded = (recorded_finding(found) for each in of_site for found in each.recorded)
        found = _some(list(dict.fromkeys(filter(None, recorded))))
        sentences.append(
            _("The whole site was out of service for %(time)s: %(causes)s.")
            % {
                "time": _unbroken(sum(each.down_s for each in of_site)),
                "causes": _some(list(names)) + (f" ({found})" if found else ""),
            }
        )
    alike: dict[tuple[object, ...], list[LostMovement]] = {}
    for each in movements:
        alike.setdefault((each.movement, each.down_s, *each.causes), []).append(each)
    for first, *others in list(alike.values())[:_MOST_TO_TELL]:
        places = _some([each.place for each in (first, *others)])
        sentences.append(
            _("%(what)s for %(time)s, because of %(causes)s.")
            % {
                "what": lost_movement(first.movement, places),
                "time": _unbroken(first.down_s),
                "causes": ", ".join(_in_sentence(name, kinds) for name in first.causes),
            }
        )
    return sentences


def lost_movement(movement: str, place: str) -> str:
    texts = {
        "into": _("No route into track %(place)s"),
        "onto": _("No route out to %(place)s"),
        "from": _("No route from signal %(place)s"),
        "route": _("No route %(place)s"),
    }
    return texts[movement] % {"place": place}


def element_name(name: str, kinds: Mapping[str, str]) -> str:
    return f"{kind_name(kinds.get(name, ''))} {name}".strip()


def late_windows(count: int, without: Figures | None) -> list[str]:
    if without is None:
        return []
    text = _(
        "Maintenance windows entered after their start: %(count)d."
        " Without them, availability is %(availability)s."
    )
    return [text % {"count": count, "availability": percent(without.availability)}]


def summary(content: ReportContent) -> str:
    """The rest of the headline."""
    findings = content.findings
    sentences = [verdict(content.judged, content.targets[WHOLE_SITE]), *_down_time(findings)]
    if carried := sum(outage.began_before for outage in findings.outage_list):
        sentences.append(_("Outages carried over from before: %(count)d.") % {"count": carried})
    sentences += late_windows(findings.count("late_windows"), findings.total_without_late_windows)
    if count := findings.count("operations"):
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
    if irregular := dict.fromkeys(each.element for each in findings.counters if each.irregular):
        text = _("Counter values were skipped or repeated at %(elements)s.")
        sentences.append(text % {"elements": _some(list(irregular))})
    if count := findings.count("early_warnings"):
        text = ngettext(
            "There is %(count)d early warning.", "There are %(count)d early warnings.", count
        )
        sentences.append(text % {"count": count})
    return " ".join(sentences)


def routine_counters(findings: ReportFindings) -> dict[tuple[str, str], int]:
    """The uses of each counter that is used too often for a reader to go through them."""
    frequent = (each for each in findings.counters if each.uses > _MOST_USES_TO_LIST)
    return {(each.element, each.counter): each.uses for each in frequent}


def verdict(total: Figures, target: float) -> str:
    """How the availability stands against the target, and how much of the time is behind that."""
    if total.availability is None:
        if total.planned_s and not total.unknown_s:
            return _("The whole period was planned maintenance.")
        return _("Nothing was observed in this period, so its availability is unknown.")
    texts = {
        "on_target": _("Availability was %(availability)s, which meets the target of %(target)s."),
        "below_target": _("Availability was %(availability)s, below the target of %(target)s."),
        "not_enough_data": _("Too little is known to judge the target of %(target)s."),
    }
    values = {"availability": percent(total.availability), "target": round_percent(target)}
    text = texts[total.verdict(target)] % values
    if total.observed is not None and total.observed < 0.9995:
        share = _("Only %(share)s of the time was observed; the rest is unknown.")
        return f"{text} {share % {'share': percent(total.observed)}}"
    return text


def _dangers(findings: ReportFindings, kinds: Mapping[str, str]) -> list[str]:
    told = dict.fromkeys(
        f"{title_of(each.code, each.details)} ({_in_sentence(each.element, kinds)})"
        for each in findings.safety_findings
    )
    if not told:
        return []
    count = findings.count("safety_findings")
    text = ngettext(
        "%(count)d safety finding: %(what)s.", "%(count)d safety findings: %(what)s.", count
    )
    return [text % {"count": count, "what": _some(list(told))}]


def _wrong_side(findings: ReportFindings, kinds: Mapping[str, str]) -> list[str]:
    names = dict.fromkeys(
        _in_sentence(name, kinds) or _("Whole site")
        for each in findings.fault_records
        if each.wrong_side
        for name in each.elements
    )
    return [f"{_('Wrong-side failure')}: {_some(list(names))}."] if names else []


def _down_time(findings: ReportFindings) -> list[str]:
    """The outages that began in the period, counted as in its key figure."""
    total = findings.total
    if not findings.outage_list:
        if total.availability is None:
            return []
        is_known = (total.observed or 0) >= ENOUGH_OBSERVED
        return [_("There were no outages.") if is_known else _("No outage was seen in that time.")]
    longest = findings.outage_list[0]
    kinds = {line.element: line.kind for line in findings.elements}
    names = [element_name(each, kinds) for each in (longest.element, *longest.others)]
    element = _some(names) or _("Whole site")
    cause = fault_name(longest.causes[0].code) if longest.causes else longest.element
    recorded = map(recorded_finding, longest.recorded)
    cause = "; ".join([cause, *filter(None, dict.fromkeys(recorded))])
    values = {
        "time": _unbroken(longest.down_s),
        "where": element if cause == longest.element else f"{element} ({cause})",
    }
    if findings.count("outage_list") == 1 and total.outages <= 1:
        is_told = longest.element == WHOLE_SITE and longest.down_s
        return [] if is_told else [_("The one outage cost %(time)s: %(where)s.") % values]
    begun = ngettext("%(count)d outage began.", "%(count)d outages began.", total.outages)
    return [
        begun % {"count": total.outages},
        _("The longest down time was %(time)s: %(where)s.") % values,
    ]


def _in_sentence(name: str, kinds: Mapping[str, str]) -> str:
    return f"{kind_name(kinds.get(name, '')).lower()} {name}".strip()


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_PLACES]) + (" …" if names[_MOST_PLACES:] else "")


def _unbroken(seconds: float) -> str:
    return duration(seconds).replace(" ", "\N{NO-BREAK SPACE}")


def _cause(cause: Cause) -> str:
    name = capfirst(fault_name(cause.code))
    if cause.inferred:
        name = _("%(fault)s (inferred)") % {"fault": name}
    return name if cause.text in ("", cause.code) else f"{name}: {cause.text}"


def _record(found: RecordedCause) -> str:
    name = _("Fault record %(number)d") % {"number": found.number}
    return " – ".join(filter(None, [name, recorded_finding(found)]))


def recorded_finding(found: RecordedCause) -> str:
    return finding(found.part, found.cause, found.remedy, found.no_fault_found)
