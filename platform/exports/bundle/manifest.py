"""The signed description of a bundle. docs/reference/formats.md specifies it."""

from typing import Any

import msgspec

FORMAT = 1

EVENTS = "events.jsonl"
MANIFEST = "manifest.json"
SIGNATURE = "manifest.sig"
PUBLIC_KEY = "public-key.pem"
CHECKSUMS = "SHA256SUMS"
CORRECTIONS = "corrections.jsonl"
DERIVED = "derived.jsonl"
README = "README.txt"
# No manifest lists this file, so that a checker which knows nothing of damage fails the bundle too.
DAMAGED = "DAMAGED.txt"


class ChainHead(msgspec.Struct):
    site: str
    position: int
    hash: str


class FileDigest(msgspec.Struct):
    name: str
    size: int
    sha256: str


class JournalCheck(msgspec.Struct):
    """What checking a site's chain against its seals found, just before the bundle was signed."""

    site: str
    from_position: int
    problem: str | None = None
    warning: str | None = None


class WithdrawnEvents(msgspec.Struct):
    events: int
    first_time: str
    last_time: str
    # False if they lie elsewhere, and a later copy of them may be in the period.
    in_period: bool


class Disclosure(msgspec.Struct):
    """A withdrawal or correction that touches the period. Its event is in CORRECTIONS."""

    site: str
    position: int
    type: str
    time: str
    actor: str | None
    text: str
    undone: bool = False
    withdrawn: WithdrawnEvents | None = None

    def line(self) -> str:
        text = (
            f"{self.site}, event {self.position}, {self.time}, by {self.actor or '?'}: {self.text}"
        )
        if taken := self.withdrawn:
            text += f" [events: {taken.events:,}, from {taken.first_time} to {taken.last_time}"
            text += "]" if taken.in_period else "; a copy of them may be in this period]"
        return text + (" [undone since]" if self.undone else "")


class BundleManifest(msgspec.Struct, kw_only=True):
    format: int
    made_by: str
    made_at: str
    filter: dict[str, Any]
    events: int
    chain_heads: list[ChainHead]
    key_fingerprint: str
    files: list[FileDigest]
    # None in a bundle of a version that did not look.
    journal_checks: list[JournalCheck] | None = None
    corrections: list[Disclosure] | None = None
    # Files that were worked out from the events, and are no record of their own.
    derived_files: list[str] = []
    # What the replay lacks.
    warnings: list[str] = []

    def damage(self) -> list[str]:
        return [
            printable(f"the journal of {each.site} was DAMAGED when this was made: {each.problem}")
            for each in self.journal_checks or ()
            if each.problem
        ]

    def remarks(self) -> list[str]:
        """What whoever relies on the bundle should know, besides any damage."""
        found = [f"Warning: {text}" for text in self.warnings]
        found += [f"Warning: {e.site}: {e.warning}" for e in self.journal_checks or () if e.warning]
        if self.corrections is None:
            found.append("This bundle is of an older version, which did not list withdrawals.")
        else:
            count = len(self.corrections) or "none"
            found.append(f"Withdrawals and corrections that touch its period: {count}")
            found += [f"  {each.line()}" for each in self.corrections]
        if self.derived_files:
            found.append(f"Derived, not recorded: {', '.join(self.derived_files)}")
        return list(map(printable, found))


def printable(text: str) -> str:
    """Text that cannot forge a line, steer a terminal or turn its direction round."""
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)
