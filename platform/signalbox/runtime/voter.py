"""The voter of rule R1: three channels run the logic, and only what two agree on counts."""

import threading
import time

import msgspec

from interlocking.logic.core import Core
from interlocking.logic.messages import Input, StepOutput
from signalbox.runtime.channel import ANSWER_PATIENCE_S, Channel, Vote
from signalbox.runtime.channel_process import LoadRequest, SaveRequest, StepReply, StepRequest

NAMES = ("A", "B", "C")
_REPLACE_AFTER_S = 1.0


class NoAgreementError(RuntimeError):
    """No two channels gave the same answer in time. The input has not been applied."""


class Voter:
    """Stands in for a core. It answers as soon as two agree, and checks the third afterwards."""

    def __init__(self, site_code: str, core: Core) -> None:
        self.next_due_ms = core.next_due_ms
        # Each channel that is out of service, and why.
        self.lost: dict[str, str] = {}
        self.channels: dict[str, Channel] = {}
        self._site_code = site_code
        self._document = core.layout.to_document()
        self._answered = threading.Condition()
        self._ended_at = dict.fromkeys(NAMES, -_REPLACE_AFTER_S)
        self._begin_log(core.snapshot())
        self.review()

    @property
    def in_service(self) -> int:
        return sum(channel.has_joined for channel in self.channels.values())

    def step(self, now_ms: int, given: Input) -> StepOutput:
        vote = self._vote(StepRequest(now_ms, given))
        self._log.append(vote)
        stepped = msgspec.json.decode(vote.agreed or b"", type=StepReply)
        self.next_due_ms = stepped.next_due_ms
        return stepped.output

    def snapshot(self) -> bytes:
        """The agreed state.

        Asking also finds a channel that has hung or drifted while all was quiet.
        """
        agreed = self._vote(SaveRequest()).agreed or b""
        self._begin_log(agreed)
        return agreed

    def review(self) -> None:
        """Ends channels that have failed, and starts their replacements."""
        for name in NAMES:
            if channel := self.channels.get(name):
                with self._answered:
                    failure = channel.failure()
                if failure:
                    self._end(name, failure)
                elif channel.has_joined:
                    self.lost.pop(name, None)
            elif time.monotonic() - self._ended_at[name] >= _REPLACE_AFTER_S:
                channel = self.channels[name] = Channel(self._site_code, name, self._answered)
                for vote in self._log:
                    channel.submit(vote)

    def close(self) -> None:
        for channel in self.channels.values():
            channel.end()

    def _begin_log(self, snapshot: bytes) -> None:
        # All that a replacement needs: the last agreed state, and the steps agreed since.
        load = msgspec.json.encode(LoadRequest(self._document, snapshot))
        self._log = [Vote(load, agreed=snapshot)]

    def _vote(self, request: StepRequest | SaveRequest) -> Vote:
        vote = Vote(msgspec.json.encode(request))
        for channel in self.channels.values():
            channel.submit(vote)
        with self._answered:
            self._answered.wait_for(
                lambda: _majority(vote) or len(vote.answers) == len(self.channels),
                ANSWER_PATIENCE_S,
            )
            vote.agreed = _majority(vote)
        if vote.agreed is None:
            # Nobody can tell which is right, so all start again from what was last agreed.
            for name in list(self.channels):
                self._end(name, "found no other to agree with")
            raise NoAgreementError
        return vote

    def _end(self, name: str, why: str) -> None:
        self.channels.pop(name).end()
        self._ended_at[name] = time.monotonic()
        self.lost.setdefault(name, why)


def _majority(vote: Vote) -> bytes | None:
    answers = list(vote.answers.values())
    return next((answer for answer in answers if answers.count(answer) >= 2), None)
