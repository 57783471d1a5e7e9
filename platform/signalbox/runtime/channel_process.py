"""One channel of rule R1: a process that runs the logic and nothing else."""

import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import msgspec
from msgspec import Struct

from interlocking.layout.model import Layout
from interlocking.logic.assembly import new_core
from interlocking.logic.messages import Input, StepOutput


class LoadRequest(Struct, tag=True):
    layout: dict[str, Any]
    snapshot: bytes


class StepRequest(Struct, tag=True):
    now_ms: int
    given: Input


class SaveRequest(Struct, tag=True):
    pass


class StepReply(Struct):
    output: StepOutput
    next_due_ms: int | None


def serve(link: Connection) -> None:
    """Answers each request, until the runtime closes the link or dies."""
    decode = msgspec.json.Decoder(LoadRequest | StepRequest | SaveRequest).decode
    while True:
        match decode(link.recv_bytes()):
            case LoadRequest(layout, snapshot):
                core = new_core(Layout.from_document(layout))
                core.restore(snapshot)
                link.send_bytes(core.snapshot())
            case StepRequest(now_ms, given):
                output = core.step(now_ms, given)
                link.send_bytes(msgspec.json.encode(StepReply(output, core.next_due_ms)))
            case SaveRequest():
                link.send_bytes(core.snapshot())


if __name__ == "__main__":
    with suppress(EOFError, ConnectionError):
        serve(Connection(int(sys.argv[-1])))
