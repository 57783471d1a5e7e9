import pytest
from django.utils import translation

from interlocking.design.proposal import Proposal
from signalbox.design.forms import ProposalForm


@pytest.mark.parametrize(
    ("language", "typed", "read"),
    [
        ("en", "1,500", None),
        ("sr-latn", "1.500", None),
        ("hr", "1,500", None),
        ("en", "1.500", 1.5),
        ("en", "1 500", 1500),
        ("hr", "1500,125", 1500.125),
        ("en", "1,5", 1.5),
    ],
)
def test_a_number_that_could_be_thousands_is_refused(language, typed, read):
    with translation.override(language):
        form = ProposalForm({"strike_in_m": typed}, Proposal())
        assert (form.proposal.strike_in_m if form.is_valid() else None) == read
        assert read or "1500" in form.errors["strike_in_m"][0]


def test_a_layouts_own_figure_is_read_back_in_every_language():
    with translation.override("hr"):
        form = ProposalForm({}, Proposal(strike_in_m=923.456))
        assert form.is_valid()
    assert form.proposal.strike_in_m == 923.456


@pytest.mark.parametrize(("tracks", "spread", "fits"), [(2, 0, False), (3, 4, False), (2, 4, True)])
def test_tracks_need_room_between_them(tracks, spread, fits):
    assert ProposalForm({"tracks": tracks, "track_spread_m": spread}, Proposal()).is_valid() == fits
