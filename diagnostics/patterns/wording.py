"""A lead as a sentence with its counts."""

from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext as _

from diagnostics.chart.axis import MINUTE_MS
from diagnostics.chart.packing import DAY_MS
from diagnostics.patterns.candidates import (
    AFTERMATH_MS,
    Candidate,
    Change,
    During,
    Hours,
    Level,
    OfNeighbour,
    Train,
    Weekdays,
)
from diagnostics.patterns.leads import Lead
from diagnostics.wording import amount, series_name
from presentation.wording.vocabulary import duration, fault_name, number, state_name


def sentence(lead: Lead) -> str:
    """How many episodes it held for, and how many other moments."""
    values = {
        "hits": lead.hits,
        "total": lead.total,
        "when": circumstance(lead.candidate),
        "share": _share(lead.usual),
    }
    if lead.is_within_first:
        text = _(
            "Of those in the first lead, %(hits)d of %(total)d came %(when)s;"
            " %(share)s of the other times that it changed did."
        )
    else:
        text = _("%(hits)d of %(total)d came %(when)s; %(share)s of other moments did.")
    return text % values


def caveat(lead: Lead) -> str:
    candidate = lead.candidate
    if isinstance(candidate, OfNeighbour) and candidate.neighbour.uncertainty_ms is None:
        return _(
            "Another logger timed this, and the two clocks are not known to agree."
            " It may really have come afterwards, as an effect."
        )
    return ""


def circumstance(candidate: Candidate) -> str:
    match candidate:
        case Hours(start_ms=start, length_ms=length):
            ends = {"start": _clock(start), "end": _clock(start + length)}
            return _("between %(start)s and %(end)s") % ends
        case Weekdays(days=(day,)):
            return _("on a %(day)s") % {"day": WEEKDAYS[day]}
        case Weekdays(days=days):
            return _("from Monday to Friday") if 0 in days else _("at a weekend")
        case Train():
            return _train(candidate)
        case Level():
            return _level(candidate)
    assert isinstance(candidate, Change | During)
    return _state(candidate)


def _train(train: Train) -> str:
    texts = {
        "any": _("with a train there"),
        "number": _("with train %(name)s there"),
        "path": _("with a train there that ran %(name)s"),
        "slow": _("with a train there that was slower than %(name)s"),
        "fast": _("with a train there that was faster than %(name)s"),
    }
    return texts[train.sort] % {"name": train.name}


def _level(level: Level) -> str:
    channel = level.neighbour.channel
    name = series_name(channel.name, channel.part)
    values = {
        "name": f"{name} ({channel.element})" if channel.element else name,
        "level": amount(level.level, level.trace.unit, exact=True),
        "time": duration(AFTERMATH_MS / 1000),
    }
    if level.is_lately:
        return _("within %(time)s of %(name)s being above %(level)s") % values
    if level.is_above:
        return _("with %(name)s above %(level)s") % values
    return _("with %(name)s below %(level)s") % values


def _state(candidate: Change | During) -> str:
    channel = candidate.neighbour.channel
    if is_fault := channel.family == "faults":
        values = {"name": channel.element or _("Site"), "state": fault_name(candidate.state)}
    else:
        values = {"name": channel.label, "state": state_name(channel.name, candidate.state)}
    if isinstance(candidate, During):
        if is_fault:
            return _("while %(name)s had the fault “%(state)s”") % values
        return _("while %(name)s was “%(state)s”") % values
    values["time"] = duration(candidate.window_ms / 1000)
    if is_fault:
        return _("within %(time)s after %(name)s raised “%(state)s”") % values
    return _("within %(time)s after %(name)s changed to “%(state)s”") % values


def _clock(ms: int) -> str:
    hour, minute = divmod(ms % DAY_MS // MINUTE_MS, 60)
    return f"{hour:02}:{minute:02}"


def _share(share: float) -> str:
    # The controls are a sample, which cannot show that something never happens.
    digits = "< 1" if share < 0.01 else number(round(share * 100))
    return f"{digits} %".replace(" ", "\N{NO-BREAK SPACE}")
