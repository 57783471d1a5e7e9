import pytest

from interlocking.simulator.scenario.expectations import FIELDS
from interlocking.simulator.scenario.runner import FailedExpectation, run_scenario
from interlocking.simulator.scenario.steps import (
    ScenarioError,
    ScenarioStep,
    parse_scenario,
    scenario_text,
)
from interlocking.simulator.simulation import Simulation
from tests.interlocking.sites import play, site


def misses(text):
    results = run_scenario(Simulation.of(site("lipa")), parse_scenario(text))
    return [str(result) for result in results if isinstance(result, FailedExpectation)]


@pytest.mark.parametrize(
    ("check", "found"),
    [
        ("A stop", "it is caution"),
        ("D proceed", "it is stop"),
        ("1 unlocked", "it is locked"),
        ("X1 locked", "it is not locked"),
        ("A fault", "it is healthy"),
        ("D healthy", "it has a disturbance: red_lamp_failed"),
        ("counter A call_on 1", "the counter is at 0"),
        ("refused", "the command was accepted"),
        ("A-C1 overlap S3", "its overlap is S2"),
    ],
)
def test_every_kind_of_check_can_miss(check, found):
    (miss,) = misses(f"1 set-route A C1\n1 fail D red\n2 expect {check}")

    assert miss == f"line 3: `2 expect {check}` missed: {found}"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("set-route A C1", "a step starts with its time"),
        ("0.5 wait", "earlier than the step before"),
        ("2", "a verb must follow"),
        ("2 ocupy SA", "did you mean 'occupy'?"),
        ("2 occupy SB", "there is no section 'SB'"),
        ("2 fail A purple", "'A' has no failure 'purple'"),
        ("2 power-cut soon", "'soon' is not a number of seconds"),
        ("2 expect A normal", "a signal is never 'normal'"),
        ("2 expect Z stop", "there is no element 'Z'"),
        ("2 expect counter A callon 0", "did you mean 'call_on'?"),
        ("2 expect T1 trian none", "a section has no field 'trian'; did you mean 'train'?"),
        ("2 expect A", "`expect` takes one of"),
        ('2 occupy "SA', "not closed"),
    ],
)
def test_a_malformed_step_names_its_line(line, message):
    with pytest.raises(ScenarioError, match="line 2: ") as caught:
        misses(f"1 wait\n{line}")

    assert message in str(caught.value)


def test_a_missed_acceptance_names_what_was_in_the_way():
    (miss,) = misses("1 occupy T1\n2 set-route A C1\n2 expect accepted")

    assert miss.endswith("the command was refused: occupied (T1)")


def test_a_flag_that_the_event_leaves_out_is_false():
    assert misses("1 expect X1 commanded false") == []
    assert len(misses("1 close-crossing X1\n1 expect X1 commanded false")) == 1


def test_every_field_of_a_state_event_can_be_checked():
    records = play("dolina", "0 traffic live\n600 wait")
    for event in (e for record in records for e in record.events if e.type.endswith(".changed")):
        kind = event.type.removesuffix(".changed")
        assert event.data.keys() <= {"state", "blocked", *FIELDS[kind]}


def test_steps_are_read_back_as_they_were_written():
    steps = [ScenarioStep(0, "wait", (), 1), ScenarioStep(10_250, "block", ('track "1" #2',), 2)]

    assert parse_scenario(scenario_text(steps)) == steps


def test_tabs_capitals_and_decimal_commas_are_understood():
    assert parse_scenario("\n 1,5\tOccupy\tSA # in\n") == [ScenarioStep(1500, "occupy", ("SA",), 2)]
