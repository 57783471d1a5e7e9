"""Reads YAML into a struct, led by the struct's types and remembering each value's line.

YAML's own guesses are never used: `1`, `on` and `NO` are text wherever a name is expected.
"""

import math
import operator
import re
from typing import Any, TypeVar

import msgspec
import yaml
from msgspec import inspect as types

from interlocking.layout.problems import KeyPath, Problem, suggest

T = TypeVar("T")

_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_LISTS = (types.VarTupleType, types.TupleType)
_MAPPINGS = (types.StructType, types.DictType)
_MAX_VALUES = 1_000_000  # aliases can make a small file stand for a huge one


class YamlReader:
    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.lines: dict[KeyPath, int] = {}
        self._values_read = 0

    def read(self, text: str, shape: type[T]) -> T | None:
        """The text as a `shape`, or None with the reasons in `problems`."""
        root = self._parse(text)
        if root is None:
            return None
        self.lines[()] = root.start_mark.line + 1
        data = self._value(root, types.type_info(shape), ())
        return None if self.problems else msgspec.convert(data, shape)

    def line_of(self, path: KeyPath) -> int:
        """The line of a value or, if it was left out, of the nearest thing that holds it."""
        while path and path not in self.lines:
            path = path[:-1]
        return self.lines.get(path, 1)

    def _parse(self, text: str) -> yaml.Node | None:
        line, message = 1, "the file is empty"
        try:
            root: yaml.Node | None = yaml.compose(text.expandtabs(2), yaml.SafeLoader)
            if root is not None:
                return root
        except yaml.MarkedYAMLError as error:
            mark = error.context_mark if "flow" in (error.context or "") else error.problem_mark
            line = mark.line + 1 if mark else 1
            message = f"this is not valid YAML: {error.problem}"
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position) + 1
            message = "this is not a text file: it holds a control character"
        except RecursionError:
            message = "the file is nested too deeply to be a layout"
        self.problems.append(Problem((), message, line=line))
        return None

    def _refuse(self, node: yaml.Node, path: KeyPath, message: str) -> None:
        self.problems.append(Problem(path, message, line=node.start_mark.line + 1))

    def _value(self, node: yaml.Node, shape: types.Type, path: KeyPath) -> Any:
        self._values_read += 1
        if self._values_read >= _MAX_VALUES:
            if self._values_read == _MAX_VALUES:
                self._refuse(node, path, f"the file holds more than {_MAX_VALUES:,} values")
            return None
        hint = ""
        if isinstance(shape, types.UnionType):
            if _is_null(node) and shape.includes_none:
                return None
            shape = next((t for t in shape.types if _fits(node, t)), shape.types[0])
        if isinstance(shape, types.Metadata):
            hint = (shape.extra_json_schema or {}).get("description", "")
            shape = shape.type
        if _is_null(node) and isinstance(shape, _MAPPINGS):
            node = yaml.MappingNode("", [], node.start_mark, node.end_mark)
        if not _fits(node, shape):
            return self._refuse(node, path, f"expected {_form(shape)}")
        if isinstance(shape, types.StructType):
            return self._struct(node, shape, path)
        if isinstance(shape, types.DictType):
            pairs = self._pairs(node, path)
            self._check_count(node, shape, len(pairs), path)
            return {k: self._value(v, shape.value_type, (*path, k)) for k, v in pairs.items()}
        if isinstance(shape, _LISTS):
            return self._list(node, shape, path)
        try:
            return _scalar(node.value.strip(), shape, hint)
        except ValueError as error:
            return self._refuse(node, path, str(error))

    def _pairs(self, node: yaml.Node, path: KeyPath) -> dict[str, yaml.Node]:
        pairs: dict[str, yaml.Node] = {}
        merged: dict[str, yaml.Node] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                self._refuse(key, path, "a name must be plain text")
            elif key.value == "<<" and isinstance(value, yaml.MappingNode):
                merged = {k.value: v for k, v in value.value if isinstance(k.value, str)}
            elif key.value in pairs:
                first = self.lines[(*path, key.value)]
                message = f"duplicate name '{key.value}', first used on line {first}; rename one"
                self._refuse(key, path, message)
            else:
                pairs[key.value] = value
                self.lines[(*path, key.value)] = key.start_mark.line + 1
        return merged | pairs

    def _struct(self, node: yaml.Node, shape: types.StructType, path: KeyPath) -> dict[str, Any]:
        fields = {field.encode_name: field for field in shape.fields}
        pairs = self._pairs(node, path)
        for key in pairs:
            if key not in fields:
                message = f"unknown key '{key}'; {suggest(key, fields)}"
                self.problems.append(Problem(path, message, line=self.line_of((*path, key))))
        for key, field in fields.items():
            if field.required and key not in pairs:
                self.problems.append(Problem(path, f"'{key}' is missing", line=self.line_of(path)))
        known = (key for key in pairs if key in fields)
        return {key: self._value(pairs[key], fields[key].type, (*path, key)) for key in known}

    def _list(
        self, node: yaml.Node, shape: types.TupleType | types.VarTupleType, path: KeyPath
    ) -> list[Any]:
        if isinstance(shape, types.TupleType):
            item_types = shape.item_types
            if len(node.value) != len(item_types):
                message = f"expected {len(item_types)} items, not {len(node.value)}"
                self._refuse(node, path, message)
        else:
            item_types = (shape.item_type,) * len(node.value)
            self._check_count(node, shape, len(node.value), path)
        items = []
        for index, (item, item_type) in enumerate(zip(node.value, item_types, strict=False)):
            self.lines[(*path, index)] = item.start_mark.line + 1
            items.append(self._value(item, item_type, (*path, index)))
        return items

    def _check_count(
        self, node: yaml.Node, shape: types.DictType | types.VarTupleType, count: int, path: KeyPath
    ) -> None:
        if shape.min_length is not None and count < shape.min_length:
            self._refuse(node, path, f"expected at least {shape.min_length}, not {count}")
        if shape.max_length is not None and count > shape.max_length:
            self._refuse(node, path, f"expected at most {shape.max_length}, not {count}")


def _is_null(node: yaml.Node) -> bool:
    return node.tag == "tag:yaml.org,2002:null"


def _fits(node: yaml.Node, shape: types.Type) -> bool:
    if isinstance(shape, types.Metadata):
        shape = shape.type
    if isinstance(shape, _MAPPINGS):
        return isinstance(node, yaml.MappingNode)
    if isinstance(shape, _LISTS):
        return isinstance(node, yaml.SequenceNode)
    return isinstance(node, yaml.ScalarNode) and not isinstance(shape, types.NoneType)


def _form(shape: types.Type) -> str:
    if isinstance(shape, _MAPPINGS):
        return "keys with values, such as {key: value}"
    return "a list, such as [one, two]" if isinstance(shape, _LISTS) else "a single value"


def _scalar(text: str, shape: types.Type, hint: str) -> Any:
    if isinstance(shape, types.IntType | types.FloatType):
        return _number(text, shape)
    if isinstance(shape, types.BoolType):
        if text.lower() not in _BOOLEANS:
            raise ValueError(f"'{text}' is neither true nor false")
        return _BOOLEANS[text.lower()]
    if isinstance(shape, types.LiteralType):
        choices = {str(value): value for value in shape.values}
        if text not in choices:
            raise ValueError(f"'{text}' is not known here; {suggest(text, choices)}")
        return choices[text]
    if isinstance(shape, types.StrType) and shape.pattern and not re.search(shape.pattern, text):
        raise ValueError(f"'{text}' is not {hint or 'in the expected form'}")
    return text


def _number(text: str, shape: types.IntType | types.FloatType) -> float:
    whole = isinstance(shape, types.IntType)
    try:
        number = int(text) if whole else float(text)
    except ValueError:
        number = math.nan
    if isinstance(number, float) and not math.isfinite(number):
        example = "a whole number" if whole else "a number such as 1250 or 4.5, with no unit"
        raise ValueError(f"'{text}' is not {example}")
    bounds = (
        ("at least", shape.ge, operator.ge),
        ("above", shape.gt, operator.gt),
        ("at most", shape.le, operator.le),
        ("below", shape.lt, operator.lt),
    )
    limits = [(words, limit, holds) for words, limit, holds in bounds if limit is not None]
    if not all(holds(number, limit) for _, limit, holds in limits):
        allowed = " and ".join(f"{words} {limit:.10g}" for words, limit, _ in limits)
        raise ValueError(f"{text} is out of range: it must be {allowed}")
    return number
