from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import translation

from diagnostics.causes.queries import explain_period
from interlocking.loader import load_layout
from journal.times import to_ms
from signalbox.layouts import load_layout_into
from tests.diagnostics.support import START, alarms, feed, heartbeat, text_of
from tests.history.support import alias, set_clock
from tests.support.events import derive, event
from tests.support.runs import run_scenario

LIPA = load_layout("lipa")
# The route from A to C1 stands, in a log that has neither routes nor causes.
STANDING = """
0 LW clear; 0 SA clear; 0 S1 clear; 0 T1 clear; 0 T2 clear; 0 S2 clear; 0 S4 clear; 0 SD clear
0 1 normal; 0 2 normal; 0 C1 stop; 0 A stop; 10 A caution
"""


def logged(log, source="logger"):
    """Entries such as "10.5 A stop", or "10.5 A !code" for a fault, at seconds after the start."""
    kinds = LIPA.elements | {"A-C1": "route"}
    for entry in filter(str.strip, log.replace("\n", ";").split(";")):
        second, name, what = entry.split()
        time = START + timedelta(seconds=float(second))
        if what.startswith("!"):
            data = {"code": what[1:], "severity": "fault"}
            yield event("fault.raised", name, time, data=data, source=source)
        else:
            yield event(f"{kinds[name]}.changed", name, time, data={"state": what}, source=source)


def answers(site):
    return list(explain_period(site, START, START + timedelta(days=1)))


@pytest.fixture
def station(site):
    load_layout_into(site, LIPA, time=START)
    feed(site, *logged(STANDING))
    return site


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ("60 1 lost; 60.2 1 normal; 60.5 A stop", "point 1 lost detection 500 ms earlier"),
        ("60 T1 occupied; 60.1 S1 occupied; 60.8 A stop", "section T1 was occupied 800 ms earlier"),
        (
            "30 LW occupied; 60 SA occupied; 60.8 A stop",
            "a train passed it and occupied section SA 800 ms earlier",
        ),
        ("60 SA occupied; 60 A stop", "section SA was occupied"),
        ("60 A stop; 60.3 T1 occupied", "section T1 was occupied (logged 300 ms later)"),
        ("40 T1 occupied; 60 A stop", "section T1 was occupied 20 s earlier"),
        (
            "60 C1 !signal_dark; 60 C1 dark; 61 A stop",
            "signal C1 went dark 1 s earlier, and that because C1 reported “signal is dark”",
        ),
        (
            "60 T1 !ballast_wet; 60 T1 occupied; 61 A stop",
            "section T1 was occupied 1 s earlier, and that because T1 reported “wet ballast”",
        ),
    ],
)
def test_a_drop_is_worked_out_from_the_table_and_the_states(station, log, cause):
    feed(station, *logged(log))
    [answer] = [each for each in answers(station) if each.sentence.startswith("Signal A")]
    assert answer.sentence == f"Signal A went to Stop because {cause}."


@pytest.mark.parametrize(
    "log",
    [
        "60 T2 occupied; 60.5 A stop",  # another route's track
        "20 T1 occupied; 21 T1 clear; 60 A stop",  # long over
        "60 A stop; 63 SA occupied",  # a train that passed it at Stop
        "59 A !red_lamp_failed; 60 A stop",
    ],
)
def test_what_cannot_have_put_a_signal_back_is_not_blamed(station, log):
    feed(station, *logged(log))
    [answer] = answers(station)
    assert answer.sentence == "Signal A went to Stop. The log does not show why."
    said = " ".join(answer.remarks)
    assert "A signaller may have put it back" in said
    assert "Nothing went wrong just then with SA, S1, T1" in said
    assert "of which nothing is logged" in said


def test_states_that_are_sent_again_are_no_drop_and_a_silence_is_named(station):
    feed(station, heartbeat(0), *logged("600 C1 stop; 600 A stop; 700 A stop"))
    [answer] = answers(station)
    assert answer.remarks == ["Source logger was silent just before, so changes may be missing."]


def test_two_clocks_are_doubted_until_they_are_known_to_agree(station):
    feed(station, *logged("60 T1 occupied", "other"), *logged("60.5 A stop"))
    assert "clocks of logger, other are not known to agree" in " ".join(answers(station)[0].remarks)
    set_clock(station, 0.25, source="other")
    [answer] = answers(station)
    assert answer.sentence.endswith("750 ms earlier.")
    assert "may be out by 0.5 s" in " ".join(answer.remarks)


def test_a_real_logs_refusal_and_unset_route_are_worked_out_too(station):
    refused = {"command": "set-route", "args": ["A", "C1"]}
    feed(
        station,
        *logged("20 A stop; 100 1 lost; 3000 1 lost; 3700 A-C1 setting; 3745 A-C1 free"),
        event("command.refused", "A", START + timedelta(seconds=3100), data=refused),
    )
    assert [each.sentence for each in answers(station)[1:]] == [
        "The route from A to C1 was refused because point 1 lost detection 50 min earlier.",
        "Route A-C1 was not set because point 1 lost detection 1 h earlier.",
    ]


def test_the_alarm_the_event_and_replay_tell_the_chain_under_corrected_names(station, client_as):
    feed(station, *logged("60 1 lost; 60 1 !detection_lost; 59.96 S1 occupied; 60.12 A stop"))
    alias(station, "W1", "1")
    client = client_as("viewer", station)
    [alarm] = [each for each in alarms(station) if each.code == "detection_lost"]
    page = text_of(client.get(alarm.get_absolute_url()))
    assert "W1: end position not detected, 40 ms after section S1 was occupied." in page

    drop = "Signal A went to Stop because section S1 was occupied 160 ms earlier."
    assert drop in page
    at = {"at": to_ms(START) + 60_120}
    reel = client.get(reverse("signalbox:reel", args=["lipa"]), at).json()
    [asked] = [each for each in reel["events"] if "why" in each]
    told = client.get(reverse("signalbox:why", args=["lipa"]), at).json()[asked["why"]]
    assert told["sentence"] == drop
    assert "Point W1 is not detected" in [step["text"] for step in told["steps"]]
    assert drop in text_of(client.get(reverse("desk:event", args=["lipa", asked["position"]])))


def test_the_runtimes_recorded_causes_are_followed(site, client_as):
    scenario = """
        1 set-route A C1
        30 set-route D B1
        60 fail 1 detection
        70 repair 1 detection
        75 set-route A C1
        80 power-cut 5
        90 wait
    """
    run_scenario(site, LIPA, scenario, START, actor="ana")
    derive(site)
    refusal, drop, cut = answers(site)
    assert refusal.sentence == (
        "The route from D to B1 was refused (conflicts with another movement) because route A-C1"
        " was set 29 s earlier, and that because ana gave the command “set-route A C1”."
    )
    assert drop.sentence == "Signal A went to Stop because point 1 lost detection."
    assert drop.remarks == ["From the causes that the interlocking recorded."]
    assert drop.steps[0].text == "The simulator carried out “fail 1 detection”"
    assert cut.sentence.endswith("reported “power cut”, 2 s after the power went off.")
    [alarm] = [each for each in alarms(site) if each.code == "detection_lost"]
    assert drop.sentence in text_of(client_as("viewer", site).get(alarm.get_absolute_url()))
    with translation.override("sr-latn"):
        serbian = "Signal A je prešao na Stoj jer je skretnica 1 izgubila kontrolu položaja."
        assert answers(site)[1].sentence == serbian
