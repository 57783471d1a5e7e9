"""How far clocks can be trusted, in the reader's language."""

from datetime import datetime

from django.utils.translation import gettext as _

from diagnostics.clocks.agreement import OWN_SOURCES, Agreement, Basis, SiteClocks
from diagnostics.wording import clock_lead
from presentation.wording.vocabulary import number


def seconds(value_s: float, digits: int = 2) -> str:
    return f"{number(round(value_s, digits) + 0.0)} s"


def uncertainty(agreement: Agreement) -> str:
    """What to write after an interval: "± 0.5 s", or nothing if one clock timed both ends."""
    if agreement.uncertainty_s is None:
        return _("(two clocks that are not known to agree)")
    return "" if agreement.basis is Basis.ONE_CLOCK else f"± {seconds(agreement.uncertainty_s)}"


def interval(length_s: float, agreement: Agreement) -> str:
    return f"{seconds(length_s, 3)} {uncertainty(agreement)}".strip()


def standing(clocks: SiteClocks, source: str, time: datetime) -> str:
    """What is known of one source's clock at a time, in a sentence or two."""
    if source in OWN_SOURCES:
        return _("The server's own clock.")
    sentences = []
    if said := clocks.statement(source, time):
        correction = said.correction
        ahead_s = correction.lead(time + correction.lead(time)).total_seconds()
        values = {
            "lead": clock_lead(ahead_s),
            "other": correction.against,
            "uncertainty": seconds(said.uncertainty_s),
        }
        if not correction.against:
            text = _("Corrected: it was %(lead)s (± %(uncertainty)s).")
        elif correction.moves_times:
            text = _("Corrected to agree with %(other)s: it was %(lead)s (± %(uncertainty)s).")
        else:
            text = _("Stated to agree with %(other)s (± %(uncertainty)s).")
        sentences.append(text % values)
    if offset := clocks.offset(source, time):
        sentences.append(
            _("Measured against the server's clock: %(lead)s.")
            % {"lead": clock_lead(offset.ahead_s)}
        )
    return " ".join(sentences) or _("Not checked against the true time.")


def verdict(agreement: Agreement) -> str:
    """Whether two clocks agree, as a sentence."""
    if agreement.uncertainty_s is None:
        return _("Not known to agree, so a time between their events may be out by any amount.")
    return _("Known to agree within %(time)s.") % {"time": seconds(agreement.uncertainty_s)}
