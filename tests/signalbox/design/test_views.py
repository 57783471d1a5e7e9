import pytest
from django.urls import reverse

from interlocking.loader import load_layout
from signalbox.layouts import load_layout_into


@pytest.fixture
def page_for(client_as, site, other_site):
    load_layout_into(other_site, load_layout("vrba"), actor="engineer")
    return lambda viewer_of, **query: client_as("viewer", viewer_of).get(
        reverse("design:crossing"), query
    )


def test_C3_the_page_shows_formulas_verdicts_and_a_plan(page_for, site):
    text = page_for(site, angle_deg="45").text
    assert "The design fails these checks: <q>The road clears in time</q>" in text
    assert "(3.8 + 2.8 + 0) / sin 45° + 3.5·|cot 45°|" in text
    assert "d = 12.83 m</text>" in text


def test_C5_a_passive_crossing_is_drawn_with_its_sight_line(page_for, site):
    assert 'class="sight-line"' in page_for(site, protection="passive").text
    assert 'class="plan"' not in page_for(site, protection="passive", angle_deg="10").text


def test_a_site_s_crossing_fills_the_form_for_those_who_may_see_the_site(
    page_for, site, other_site
):
    assert "1300 ≥ 1300" in page_for(other_site, site="vrba", crossing="X").text
    assert page_for(site, site="vrba", crossing="X").status_code == 404
    assert page_for(other_site, site="vrba", crossing="Y").status_code == 404


def test_a_bad_figure_is_marked_and_stays_text(page_for, site):
    text = page_for(site, speed_kmh='"><b>fast').text
    assert "Enter a number" in text
    assert "<b>fast" not in text


def test_it_needs_a_login(client, db):
    assert client.get(reverse("design:crossing")).status_code == 302
