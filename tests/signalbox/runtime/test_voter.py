"""Rule R1, on real channel processes."""

import signal
from itertools import count

import msgspec
import pytest

from interlocking.loader import load_layout
from interlocking.logic.assembly import new_core
from interlocking.logic.messages import CommandInput, Restart
from interlocking.simulator.assembly import new_field
from signalbox.runtime.channel import Vote
from signalbox.runtime.channel_process import StepRequest
from signalbox.runtime.voter import NoAgreementError, Voter
from tests.support.installation import wait_for


@pytest.fixture(scope="module")
def voter():
    layout = load_layout("lipa")
    core = new_core(layout)
    core.step(0, Restart(tuple(new_field(layout).report(0))))
    voter = Voter("lipa", core)
    voter.single = core
    yield voter
    voter.close()


_clock_ms = count(1)


def serves_like_a_single_core(voter):
    for verb in ("block", "unblock"):
        now_ms, command = next(_clock_ms), CommandInput(verb, ("1",))
        encode = msgspec.json.encode
        assert encode(voter.step(now_ms, command)) == encode(voter.single.step(now_ms, command))
    assert voter.snapshot() == voter.single.snapshot()


def whole_again(voter):
    wait_for(lambda: voter.review() or (voter.in_service == 3 and not voter.lost), "three channels")


def lead_astray(channel):
    stray = StepRequest(0, CommandInput("block", ("2",)))
    channel._outbox.put(Vote(msgspec.json.encode(stray)))


@pytest.mark.parametrize(
    ("harm", "why"),
    [
        (lambda channel: channel.process.kill(), "died"),
        (lambda channel: channel.process.send_signal(signal.SIGSTOP), "stopped answering"),
        (lead_astray, "disagreed with the others"),
    ],
)
def test_r1_service_goes_on_as_two_of_two_and_the_replacement_rejoins(voter, harm, why):
    whole_again(voter)
    harm(voter.channels["B"])
    serves_like_a_single_core(voter)
    assert wait_for(lambda: voter.review() or dict(voter.lost), "the loss") == {"B": why}
    serves_like_a_single_core(voter)
    whole_again(voter)


def test_r1_without_agreement_nothing_counts_and_all_start_from_what_was_agreed(voter):
    whole_again(voter)
    voter.channels["A"].process.kill()
    lead_astray(voter.channels["B"])
    with pytest.raises(NoAgreementError):
        voter.step(next(_clock_ms), CommandInput("block", ("2",)))
    whole_again(voter)
    serves_like_a_single_core(voter)
