"""interface.txt holds the names in docs/public-interface.md. It only ever grows."""

from pathlib import Path

import pytest

from tests.formats.interface import offered

PROMISED = set(Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines())


@pytest.fixture(scope="module")
def names():
    return offered()


def test_all_that_was_promised_is_still_offered(names):
    gone = sorted(PROMISED - names)
    assert not gone, "\n".join(["Programs rely on these:", *gone])


def test_nothing_is_offered_without_being_promised(names):
    new = sorted(names - PROMISED)
    assert not new, "\n".join(["If these are to stay for ever, add them to interface.txt:", *new])
