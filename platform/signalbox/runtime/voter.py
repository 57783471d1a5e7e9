"""Rule R1: three channels run the logic, and only what two agree on counts."""

import threading
import time

import msgspec

from interlocking.logic.core import Core
from interlocking.logic.messages import Input, StepOutput
from signalbox.runtime.channel import ANSWER_PATIENCE_S, Channel, ChannelAnswer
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
        ballot = self._vote(StepRequest(now_ms, given))
        self._log.append(ballot)
        stepped = msgspec.json.decode(ballot.agreed or b"", type=StepReply)
        self.next_due_ms = stepped.next_due_ms
        return stepped.output

    def snapshot(self) -> bytes:
        """Also finds a channel that has hung, or whose state has drifted, while all was quiet."""
        agreed = self._vote(SaveRequest()).agreed or b""
        self._begin_log(agreed)
        return agreed

    def review(self) -> None:
        """Ends channels that have failed, and starts their replacements."""
        for name in NAMES:
            if channel := self.channels.get(name):
                with self._answered:
                    complaint = channel.complaint()
                if complaint:
                    self._end(name, complaint)
                elif channel.has_joined:
                    self.lost.pop(name, None)
            elif time.monotonic() - self._ended_at[name] >= _REPLACE_AFTER_S:
                channel = self.channels[name] = Channel(self._site_code, name, self._answered)
                for ballot in self._log:
                    channel.submit(ballot)

    def close(self) -> None:
        for channel in self.channels.values():
            channel.end()

    def _begin_log(self, snapshot: bytes) -> None:
        # All that a replacement needs: the last agreed state, and the steps agreed since.
        load = msgspec.json.encode(LoadRequest(self._document, snapshot))
        self._log = [ChannelAnswer(load, agreed=snapshot)]

    def _vote(self, request: StepRequest | SaveRequest) -> ChannelAnswer:
        ballot = ChannelAnswer(msgspec.json.encode(request))
        for channel in self.channels.values():
            channel.submit(ballot)
        with self._answered:
            self._answered.wait_for(
                lambda: _majority(ballot) or len(ballot.answers) == len(self.channels),
                ANSWER_PATIENCE_S,
            )
            ballot.agreed = _majority(ballot)
        if ballot.agreed is None:
            # Nobody can tell which is right, so all start again from what was last agreed.
            for name in list(self.channels):
                self._end(name, "found no other to agree with")
            raise NoAgreementError
        return ballot

    def _end(self, name: str, why: str) -> None:
        self.channels.pop(name).end()
        self._ended_at[name] = time.monotonic()
        self.lost.setdefault(name, why)


def _majority(ballot: ChannelAnswer) -> bytes | None:
    answers = list(ballot.answers.values())
    return next((answer for answer in answers if answers.count(answer) >= 2), None)
