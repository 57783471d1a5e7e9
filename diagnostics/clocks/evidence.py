"""An estimate in sentences: what was found, and from what."""

from datetime import datetime, tzinfo

from django.utils.translation import gettext as _

from diagnostics.clocks.estimate import Estimate, Evidence, Step
from diagnostics.clocks.proposals import Proposal
from diagnostics.clocks.wording import seconds
from diagnostics.wording import clock_lead
from presentation.wording.vocabulary import duration

# A step that is this close to an hour is taken for a change of summer time.
_SUMMER_TIME_WITHIN_S = 5


def finding(proposal: Proposal, zone: tzinfo) -> str:
    """What holds in one period."""
    assert proposal.start and proposal.uncertainty_s is not None
    text = _("At %(time)s it was %(lead)s (± %(uncertainty)s).") % {
        "time": _local(proposal.start, zone),
        "lead": clock_lead(proposal.ahead_s),
        "uncertainty": seconds(proposal.uncertainty_s),
    }
    if not (drift_s := round(proposal.drift_s_per_day, 2)):
        return text
    drift = _("It gained %(time)s a day.") if drift_s > 0 else _("It lost %(time)s a day.")
    return f"{text} {drift % {'time': seconds(abs(drift_s))}}"


def evidence(estimate: Estimate, zone: tzinfo) -> list[str]:
    values = {
        "count": estimate.points,
        "other": estimate.compared_with,
        "elements": (" → " if estimate.evidence is Evidence.TRAINS else ", ").join(
            estimate.elements
        ),
    }
    texts = {
        Evidence.SHARED: _("Changes of %(elements)s that %(other)s saw too: %(count)d."),
        Evidence.TRAINS: _(
            "Trains that passed between this logger and %(other)s, at %(elements)s: %(count)d."
        ),
        Evidence.SERVER: _("Measurements of both against the server's clock: %(count)d."),
    }
    found = [texts[estimate.evidence] % values, *(_step(each, zone) for each in estimate.steps)]
    if estimate.evidence is Evidence.TRAINS:
        found.append(_("This holds only if the two sections adjoin."))
    if estimate.is_periodic:
        found.append(
            _(
                "The traffic is so regular that the logs also fit some trains earlier or later."
                " This lead leaves the fewest changes over: check it against a known event."
            )
        )
    return found


def _step(step: Step, zone: tzinfo) -> str:
    values = {
        "time": seconds(abs(step.by_s), 1) if abs(step.by_s) < 600 else duration(abs(step.by_s)),
        "after": _local(step.after, zone),
        "before": _local(step.before, zone),
    }
    if step.by_s > 0:
        text = _("It jumped forward by %(time)s between %(after)s and %(before)s.") % values
    else:
        text = (
            _(
                "It jumped back by %(time)s between %(after)s and %(before)s. The times that it"
                " then showed twice cannot be told apart."
            )
            % values
        )
    if abs(abs(step.by_s) - 3600) <= _SUMMER_TIME_WITHIN_S:
        text += " " + _("One of the two clocks probably missed a change of summer time.")
    return text


def _local(time: datetime, zone: tzinfo) -> str:
    return f"{time.astimezone(zone):%Y-%m-%d %H:%M:%S}"
