"""XML as a plain tree with line numbers. No entity is expanded and nothing is fetched."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from interlocking.layout.problems import LayoutError, Problem
from interlocking.layout.textfile import decode

MOST_MEGABYTES = 50
MOST_ELEMENTS = 1_000_000
MOST_DEPTH = 64


@dataclass(slots=True, eq=False)
class Element:
    """An XML element. Its tag has no namespace, because each version of railML has its own."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)

    @property
    def id(self) -> str:
        return self.get("id") or f"{self.tag}{self.line}"

    def get(self, name: str) -> str:
        return self.attributes.get(name, "").strip()

    def all(self, *tags: str) -> Iterator["Element"]:
        """The elements with these tags at any depth below, in the file's order."""
        for child in self.children:
            if child.tag in tags:
                yield child
            if child.children:
                yield from child.all(*tags)

    def of(self, tag: str, name: str) -> str:
        """An attribute of the first such element below, or nothing."""
        return next((element.get(name) for element in self.all(tag)), "")

    def number(self, name: str) -> float:
        try:
            value = float(self.get(name))
        except ValueError:
            value = math.nan
        if not abs(value) <= 1e8:
            raise self.error(f"{name} is '{self.get(name)}'; give a number")
        return value

    def error(self, message: str) -> LayoutError:
        path = (self.tag, self.get("id")) if self.get("id") else (self.tag,)
        return LayoutError([Problem(path, message, line=self.line)])


def is_xml(raw: bytes) -> bool:
    return (
        re.match(rb"[\xef\xbb\xbf\xfe\xff\s]*<[?!\w]", raw[:4096].replace(b"\0", b"")) is not None
    )


def parse(raw: bytes) -> Element:
    """The root element. Raises LayoutError or EncodingError."""
    if len(raw) > MOST_MEGABYTES * 1_000_000:
        raise LayoutError([Problem((), f"it is over {MOST_MEGABYTES} MB; export a smaller area")])
    parser = expat.ParserCreate()
    parents = [Element("", {}, 0)]
    count = 0

    def refusal(message: str) -> LayoutError:
        return LayoutError([Problem((), message, line=parser.CurrentLineNumber)])

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > MOST_ELEMENTS:
            raise refusal(f"it has over {MOST_ELEMENTS:,} elements; export a smaller area")
        if len(parents) > MOST_DEPTH:
            raise refusal(f"its elements are nested over {MOST_DEPTH} deep; export it again")
        element = Element(tag.rpartition(":")[2], attributes, parser.CurrentLineNumber)
        parents[-1].children.append(element)
        parents.append(element)

    def doctype(*_: object) -> None:
        raise refusal("a DOCTYPE can define entities and name other files; remove it")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: parents.pop()
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(_text(raw), True)
    except expat.ExpatError as error:
        message = f"not valid XML: {expat.ErrorString(error.code)}; export it again"
        raise LayoutError([Problem((), message, line=error.lineno)]) from None
    return parents[0].children[0]


def _text(raw: bytes) -> str:
    """The file's text. Editors keep a declaration when they save as Unicode, so that goes first."""
    if declared := re.match(rb"<\?xml[^>]*encoding=.((?i:iso|windows|cp|latin)[\w-]+)", raw[:200]):
        try:
            raw.decode()
        except UnicodeDecodeError:
            try:
                return raw.decode(declared[1].decode())
            except (LookupError, UnicodeDecodeError):
                pass
    return decode(raw)
