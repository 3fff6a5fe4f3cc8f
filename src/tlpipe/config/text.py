"""Faults in a config's text that Snakemake would pass over, or report without their cause."""

import argparse
import codecs
import json
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import yaml

from tlpipe.errors import InputError

MOST_BYTES, MOST_VALUES, MOST_LEVELS = 1_000_000, 100_000, 20
INVISIBLE = {"\t": "a tab", "\N{NO-BREAK SPACE}": "a no-break space"}
MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


def check_arguments(arguments: Sequence[str]) -> list[str]:
    """Check the configs on a command line of Snakemake, and return any warnings."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="*", action="append", default=[])
    parser.add_argument("--config", "-C", nargs="*", action="append", default=[])
    given = vars(parser.parse_known_args(arguments)[0])
    for path in given["configfile"][-1] if given["configfile"] else []:
        check_file(Path(path))
    if given["config"]:
        _check_entries(given["config"][-1])
    return [
        f"--{flag} is given {len(uses)} times, and Snakemake heeds only the last. "
        f"To combine them, list all after one --{flag}."
        for flag, uses in given.items()
        if len(uses) > 1
    ]


def check_file(path: Path) -> None:
    try:
        with path.open("rb") as file:
            raw = file.read(MOST_BYTES + 1) if path.is_file() else b"{}"  # a pipe is read only once
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its name.") from None
    if len(raw) > MOST_BYTES:
        raise InputError(
            f"{path} has {path.stat().st_size} bytes, and the limit for a config is {MOST_BYTES}. "
            "Check that it is the right file."
        )
    text = _decoded(raw, path)
    with suppress(ValueError, RecursionError):
        json.loads(text)
        text = text.replace("\t", " ")  # JSON allows them
    root = _parsed(text, str(path))
    if not isinstance(root, yaml.MappingNode):
        raise InputError(
            f"{path} holds no settings. Write them as `key: value`, such as `seed: 1`."
        )
    list(_values(root, str(path)))
    try:
        yaml.FullLoader("").construct_document(root)
    except (ValueError, yaml.YAMLError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{path} has a value that YAML cannot read: {cause}. Mend it.") from None


def _check_entries(entries: list[str]) -> None:
    seen: dict[tuple[str, ...], str] = {}
    for entry in entries:
        key, equals, value = entry.partition("=")
        where = f"--config {entry}"
        if not equals:
            raise InputError(f"{where} is not key=value. Name targets before --config.")
        if "." in key:
            *sections, last = key.split(".")
            nested = "".join(f"{{{name}: " for name in [*sections[1:], last])
            raise InputError(
                f"{where} has a dot in its key, which Snakemake rejects. "
                f"Write '{sections[0]}={nested}{value}{'}' * len(sections)}'."
            )
        root = _parsed(value, where)
        for path, text in _values(root, where, (key,)) if root else []:
            if seen.setdefault(path, text) != text:
                raise InputError(f"--config gives {'.'.join(path)} twice. Keep one.")


def _decoded(raw: bytes, path: Path) -> str:
    marked = next((name for mark, name in MARKS.items() if raw.startswith(mark)), None)
    if marked or b"\0" in raw:
        # Snakemake reads the file itself, and only as UTF-8.
        unmarked = "UTF-16BE" if raw.startswith(b"\0") else "UTF-16LE"
        raise InputError(
            f"{path} is encoded as {marked or 'UTF-16, it seems'}. Save it as UTF-8: in PowerShell "
            f"with `(Get-Content '{path}') | Set-Content -Encoding utf8 '{path}'`, or elsewhere "
            f"with `iconv -f {marked or unmarked} -t UTF-8 {shlex.quote(str(path))} > utf8.yaml`."
        )
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path} is not in UTF-8: see line {line}. Save it as UTF-8.") from None


def _parsed(text: str, where: str) -> yaml.Node | None:
    try:
        root: yaml.Node | None = yaml.compose(text, yaml.SafeLoader)
    except RecursionError:
        raise InputError(f"{where} is nested more than {MOST_LEVELS} deep. Mend it.") from None
    except yaml.MarkedYAMLError as error:
        number = error.problem_mark.line if error.problem_mark else 0
        for character, name in INVISIBLE.items():
            for near in number, number - 1:  # the parser may stumble only in the next line
                if character in "".join(text.splitlines()[near : near + 1]):
                    raise InputError(
                        f"{where} has {name} in line {near + 1}, which YAML forbids. Use spaces."
                    ) from None
        cause = ", ".join(filter(None, [error.context, error.problem]))
        raise InputError(f"{where} is not YAML at line {number + 1}: {cause}. Mend it.") from None
    except yaml.YAMLError as error:
        raise InputError(f"{where} is not YAML: {str(error).splitlines()[0]}. Mend it.") from None
    return root


def _values(
    root: yaml.Node, where: str, start: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], str]]:
    """Each value with its keys, aliases written out. It stops at those that YAML would misread."""
    pending = [(start, root)]
    for _ in range(MOST_VALUES):
        if not pending:
            return
        path, node = pending.pop()
        if len(path) > MOST_LEVELS:
            raise InputError(f"{where} is nested more than {MOST_LEVELS} deep. Mend it.")
        if isinstance(node, yaml.MappingNode):
            _check_keys(node, path, where)
            pending += [((*path, str(key.value)), value) for key, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            pending += [((*path, str(i)), value) for i, value in enumerate(node.value)]
        else:
            # On the command line they stay text, and are read as meant.
            if not start and node.tag.endswith(":int") and re.match(r"[-+]?0\d\d|.*:", node.value):
                raise InputError(
                    f"{where} has {node.value} for {'.'.join(path)}, which YAML reads in base 8 or "
                    "60. Write it without a leading zero or colon, or in quotes."
                )
            yield path, node.value
    raise InputError(f"{where} expands to more than {MOST_VALUES} values. Use fewer aliases.")


def _check_keys(node: yaml.MappingNode, path: tuple[str, ...], where: str) -> None:
    lines: dict[str, int] = {}
    for key, _ in node.value:
        name, line = str(key.value), key.start_mark.line + 1
        if name in lines and name != "<<":
            places = f"line {line}" if line == lines[name] else f"lines {lines[name]} and {line}"
            raise InputError(
                f"{where} gives {'.'.join([*path, name])} twice, in {places}, so the first would "
                "be lost. Keep one, or merge them."
            )
        lines[name] = line
