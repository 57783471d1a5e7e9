"""Reads the YAML files that describe outside equipment: import profiles and collectors."""

import re
import unicodedata
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import yaml
from django.utils.translation import gettext

from journal.errors import InputError
from loggers.encoding import detect_encoding

Model = TypeVar("Model")


class _TextLoader(yaml.BaseLoader):
    """A loader that reads every scalar as text, so that point `1` and the words `on` and `NO` stay
    as written.
    """

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = gettext("line {line}: {key} is given twice")
                raise InputError(problem.format(line=key.start_mark.line + 1, key=repr(key.value)))
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        # A few nested aliases expand to gigabytes, and profiles are typed into a web page.
        if self.check_event(yaml.AliasEvent):
            problem = gettext("line {line}: write the value out in place of the alias")
            raise InputError(problem.format(line=self.line + 1))
        return super().compose_node(parent, index)


def load_yaml(path: Path, model: type[Model]) -> Model:
    try:
        text = path.read_text(detect_encoding(path).name)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (UnicodeError, InputError):
        problem = gettext("its encoding is mixed or unknown: save it as UTF-8")
        raise InputError(f"{path}: {problem}") from None
    try:
        return parse_yaml(text, model)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_yaml(text: str, model: type[Model]) -> Model:
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ")
    try:
        document = yaml.load(re.sub(r"(?m)[ \t]+$", "", text), _TextLoader)
        if not isinstance(document, dict):
            raise InputError(
                gettext("it must hold lines of `key: value`, starting with `format: 1`")
            )
        # First, since a later format has keys that this one would call mistakes.
        if (format := document.get("format", "1")) != "1":
            problem = gettext("format {format} is unknown to this version, which reads 1")
            raise InputError(problem.format(format=f"{format!s:.20}"))
        return msgspec.convert(document, model, strict=False)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = gettext("line {line} is not valid YAML: {problem}")
        raise InputError(problem.format(line=line, problem=error.problem)) from None
    except (yaml.YAMLError, msgspec.ValidationError, RecursionError) as error:
        raise InputError(str(error).replace("`$.", "`")) from None
