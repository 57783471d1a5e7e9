import pytest
from django.core.management import call_command

from diagnostics.alarms.actions import acknowledge
from diagnostics.alarms.load import find_floods
from search.filters import parse_search
from search.matching import matching
from tests.diagnostics.support import alarms, at, blip, cleared, feed, listed, raised, states
from tests.support.events import derive
from tests.support.runs import run_scenario


def test_chatter_is_one_alarm_with_a_count_that_clears_when_the_input_settles(site):
    feed(site, *blip(0), *blip(5), *blip(10))
    acknowledge(site, alarms(site), actor="night")
    feed(site, *(each for minute in range(15, 200, 5) for each in blip(minute)))
    [alarm] = alarms(site, now=225)
    assert (alarm.count, alarm.chattering, alarm.state) == (40, True, "acknowledged")
    assert states(site, now=226) == ["closed"]
    feed(site, raised(227))
    assert states(site) == ["closed", "unacknowledged"]


def test_a_fault_that_comes_back_after_acknowledgement_sounds_again(site):
    feed(site, *blip(0))
    acknowledge(site, alarms(site), actor="night")
    feed(site, raised(10))
    assert states(site) == ["unacknowledged"]


def test_a_row_that_never_ends_does_not_swallow_later_faults(site):
    feed(site, raised(0, ref="a"), *blip(100, ref="b"), *blip(200, ref="c"))
    assert states(site) == ["unacknowledged", "returned", "returned"]


def test_several_lamps_that_fail_are_not_chatter(site):
    feed(site, *(raised(0, "X", "lamp_failed", ref=f"lamp {n}") for n in range(4)))
    acknowledge(site, alarms(site), actor="night")
    feed(site, raised(5, "X", "lamp_failed", ref="lamp 5"))
    assert [(each.chattering, each.state) for each in alarms(site)] == [(False, "unacknowledged")]


def test_faults_are_grouped_under_their_common_cause_until_they_outlast_it(site):
    feed(site, raised(-0.05, "T1", "supply_low"), raised(1, "T2", "supply_low"), raised(20, "1"))
    feed(site, raised(0, None, "power_cut"))
    assert {alarm.element for alarm in listed(site)} == {"", "1"}
    feed(site, cleared(30, None, "power_cut"), cleared(30, "T1", "supply_low"))
    assert {alarm.element for alarm in listed(site)} == {"", "1", "T2"}
    acknowledge(site, [each for each in listed(site) if each.code == "power_cut"], actor="night")
    assert states(site) == ["closed", "closed", "unacknowledged", "unacknowledged"]


def test_an_effect_that_comes_after_its_cause_was_acknowledged_is_shown(site):
    feed(site, raised(0, None, "power_cut"))
    acknowledge(site, alarms(site), actor="night")
    feed(site, raised(1))
    assert [alarm.code for alarm in listed(site)] == ["throw_timeout", "power_cut"]


def test_an_elements_own_cause_explains_only_that_element_and_nothing_worse(site):
    feed(
        site,
        raised(0, "X", "mains_lost", "disturbance"),
        raised(1, "X", "charger_failed", "disturbance"),
        raised(1, "X", "boom_broken"),
        raised(1, "Y", "charger_failed", "disturbance"),
    )
    assert [(each.element, each.code) for each in alarms(site) if each.group] == [
        ("X", "charger_failed")
    ]


def test_a_power_cut_in_the_runtime_is_one_line(site):
    run_scenario(site, "lipa", "1 power-cut 30\n60 wait\n")
    derive(site)
    assert len(alarms(site)) > 1
    assert [alarm.code for alarm in listed(site) if alarm.origin == "fault"] == ["power_cut"]


@pytest.mark.parametrize(
    ("minutes", "sizes"),
    [
        (range(11), []),
        ([5 + n * 0.9 for n in range(11)], [11]),
        ([n / 2 for n in range(60)] + [100] * 11, [60, 11]),
    ],
)
def test_a_flood_is_more_than_ten_in_any_ten_minutes(minutes, sizes):
    assert [flood.alarms for flood in find_floods([at(each) for each in minutes])] == sizes


def test_the_plant_log_keeps_every_occurrence_and_its_chatterer_makes_few_alarms(
    site, outside_data
):
    columns = ["time=timestamp", "element=tag", "code=type", "state=type", "text=description"]
    path = outside_data / "tep-alarms" / "text_alarms_original_1.csv"
    call_command("ingest", path, "--site", "lipa", *(f"--map={each}" for each in columns))
    derive(site)
    assert matching(parse_search({"type": "fault.raised"}, [site]), site).count() == 3577
    chatterer = [alarm for alarm in alarms(site) if alarm.element == "FIR123"]
    assert sum(alarm.count for alarm in chatterer) == 3451
    assert len(chatterer) < 100
