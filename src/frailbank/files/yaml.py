"""YAML as people type it."""

import re
from copy import deepcopy
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar

import yaml

from frailbank import limits
from frailbank.errors import InputError
from frailbank.files.text import read_text

_TAG = "tag:yaml.org,2002:"
# Whatever else is left unquoted stays text, which settings convert where they expect otherwise:
# the code 0010 is not octal, NO is not false, 1:30 is not 90, and an impossible date names its key.
_PLAIN_VALUES = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]*)",
    "float": r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {  # type: ignore[misc]
        None: [(_TAG + tag, re.compile(rf"({form})\Z")) for tag, form in _PLAIN_VALUES.items()]
    }

    def __init__(self, text: str) -> None:
        super().__init__(text)
        # An alias is one node in the file, and a whole copy to everything that reads the result.
        self._values = self._depth = self._deepest = 0
        self._extents: dict[int, tuple[int, int]] = {}  # of each node: its values, and its levels

    def compose_node(self, parent: Any, index: Any) -> Any:
        where, is_alias = f"line {self.line + 1}", self.check_event(yaml.AliasEvent)
        before, deepest = self._values, self._deepest
        self._deepest = self._depth = self._depth + 1
        limits.YAML_DEPTH.check(self._depth, where)
        node = super().compose_node(parent, index)
        self._depth -= 1
        if not is_alias:
            self._extents[id(node)] = self._values + 1 - before, self._deepest - self._depth
        # An alias inside its own anchor has no end.
        values, levels = self._extents.get(id(node), (0, limits.YAML_DEPTH.most))
        self._values, self._deepest = before + values, max(deepest, self._depth + levels)
        limits.YAML_DEPTH.check(self._deepest, where)
        limits.YAML_VALUES.check(self._values, where)
        return node

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key in (key for key, _ in node.value if isinstance(key, yaml.ScalarNode)):
            if key.value in seen:
                problem = f"the key {key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
        return node


def read_yaml(path: Path) -> dict[str, Any]:
    """The keys and values of a YAML file; an empty file has none."""
    # Text pasted from a web page is indented with no-break spaces, which YAML takes for letters.
    text = read_text(Path(path), limits.YAML_MB).replace("\N{NO-BREAK SPACE}", " ")
    try:
        content = deepcopy(_parse(text))
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe(error, text, path)) from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: this is not valid YAML: {str(error).splitlines()[0]}") from None
    if content is None:
        return {}
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected lines of `key: value`, but found {content!r:.60}.")
    return content


@lru_cache(maxsize=64)
def _parse(text: str) -> Any:
    """Cached, since many analyses of a study may name the same phenotype's file."""
    return yaml.load(text, _Loader)


def _describe(error: yaml.MarkedYAMLError, text: str, path: Path) -> str:
    number = error.problem_mark.line if error.problem_mark else 0
    line = "".join(text.split("\n")[number : number + 1])
    fix = "Use spaces, not tabs." if "\t" in line else "Correct the YAML on or before this line."
    problem = ", ".join(part for part in (error.context, error.problem) if part)
    return f"{path}, line {number + 1} ({line.strip()[:60]!r}): {problem}. {fix}"
