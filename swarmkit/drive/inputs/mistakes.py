"""Mistakes in a command as a whole, by which a program would run without a candidate's values."""

import contextlib
import itertools
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.io.text import MEGABYTE
from swarmkit.space.space import Space

from .placeholders import Template, name_in, names_in_braces, other_markers

_LONE_PLACEHOLDER = re.compile(r"(?:[^=]*+=)?\{(\w++)(?::[\w.]*+)?\}")
_READS_THE_JSON = re.compile(
    r"\bjq\b|stdin\.json|json.{0,40}(?:stdin|input\(|readline|<>)|stdin.{0,60}json|[\"'{]params[\"'}]",
    re.IGNORECASE,
)
_HAS_OWN_BRACES = re.compile(r"stdin|json|params|input\(|readline|\bf[\"']", re.IGNORECASE)
_SCRIPT_SUFFIXES = {".py", ".jl", ".js", ".mjs", ".ts", ".rb", ".rs", ".r", ".pl", ".php", ".lua", ".tcl"}
_SCRIPT_SUFFIXES |= {".sh", ".ps1", ".awk", ".m"}
_PROGRAMS_WITH_A_SHELL = ("ssh", "cmd", "wsl")  # they join their arguments into one command line
_SHELL_WORDS = ("<", ">", ">>", "2>", "2>&1", "|", "&&", ";")
_MAX_LOOKED_AT, _MAX_BYTES_LOOKED_AT, _FIRST_BYTES = 1000, 64 * MEGABYTE, 4096
_UTF16_MARKS = (b"\xff\xfe", b"\xfe\xff")


def check_for_mistakes(
    space: Space,
    arguments: Mapping[str, Template],
    templates: Mapping[str, Template],
    unfilled: Sequence[Path],
    has_json: bool,
) -> list[str]:
    """Refuse a plain mistake, and return warnings about what may be one.

    Args:
        space: The study's variables.
        arguments: The words of the command, by their text.
        templates: The input files, by their text.
        unfilled: The files that the program gets as they are.
        has_json: Does the program get the variables on standard input?
    """
    parsed = [*arguments.values(), *templates.values()]
    used = {placeholder.name for one in parsed for placeholder in one.placeholders}
    unused = [name for name in space if name not in used]
    warnings = [warning for one in parsed for warning in one.warnings]
    warnings += _constant_placeholders(parsed)
    warnings += _shell_words(list(arguments), [one.where for one in templates.values()])
    for text, template in arguments.items():
        lone = _LONE_PLACEHOLDER.fullmatch(text)
        if unused and lone and template.foreign:
            raise InputError(
                f"{{{lone[1]}}} is not a variable{did_you_mean(lone[1], unused)}: "
                f"use {short_repr(list(space))}"
            )
    for template in parsed:
        warnings += _misspellings(template, space, unused)
        warnings += _unknown_defaults(template, space)
    texts = dict(_texts_of(unfilled))
    # A wrapper that reads the JSON may fill in files by itself.
    code = [*arguments, *templates, *(text for path, text in texts.items() if _is_script(path, text))]
    reads_json = has_json and bool(unused) and any(map(_READS_THE_JSON.search, code))
    for text, template in () if reads_json else templates.items():
        if marker := other_markers(text, unused) or _dollar_marker(template, text, unused):
            raise InputError(
                f"{template.where} has {short_repr(marker)}, which would not be filled in: "
                f"write a variable in braces, as in {{{unused[0]}}}"
            )
    warnings += _forgotten_templates(texts, list(space), [] if reads_json else unused, has_json)
    if bare := [name for name in unused if name in list(arguments)[1:]]:  # as in PowerShell
        warnings.append(f"the program gets the word {bare[0]}; for its value, write {{{bare[0]}}}")
    elif unused and not has_json and len(unused) == len(space):
        raise InputError(
            f"no variable would reach the program: write {{{unused[0]}}} in the file of --stdin, "
            "in a template or in the command"
        )
    elif unused and (templates or len(unused) < len(space)):
        gets = "only in the JSON on its standard input" if has_json else "nowhere"
        warnings.append(f"no placeholder names {', '.join(unused[:5])}, so the program gets that {gets}")
    return warnings


def _constant_placeholders(templates: list[Template]) -> Iterator[str]:
    """A format that loses the value is refused, unless the value reaches the program in another place."""
    varying = {one.name for each in templates for one in each.placeholders if one not in each.constants}
    for template in templates:
        for placeholder, remark in template.constants.items():
            if placeholder.name not in varying:
                raise InputError(f"{remark}: give it more digits")
            yield remark


def _shell_words(words: list[str], templates: list[str]) -> Iterator[str]:
    if Path(words[0]).stem.lower() in _PROGRAMS_WITH_A_SHELL:
        return
    for word, following in itertools.zip_longest(words[1:], words[2:], fillvalue=""):
        file = word[1:] or following
        if word.startswith("<") and (file in templates or os.path.isfile(file)):  # noqa: PTH113
            raise InputError(
                "no shell reads the command, so < would be passed to the program: "
                f"write --stdin {Path(file).name} before the --"
            )
        if word in _SHELL_WORDS:
            yield f"no shell reads the command, so the program gets {word} as an argument"


def _misspellings(template: Template, space: Space, unused: list[str]) -> Iterator[str]:
    names = {name_in(inside) for inside in template.foreign if len(inside) < 100} | set(template.defaults)
    by_lower_case = {name.lower(): name for name in space}
    for name in sorted(one for one in names if one.isidentifier() and one not in space)[:_MAX_LOOKED_AT]:
        # x1 is no misspelling of x2.
        close = "" if re.search(r"\d", name) else did_you_mean(name, unused)
        meant = by_lower_case.get(name.lower())
        if meant in unused or close:
            hint = f" (did you mean {meant!r}?)" if meant else close
            raise InputError(f"{{{name}}} is not a variable{hint}, and would not be filled in")
        if meant or (len(name) > 3 and not re.search(r"\d", name) and did_you_mean(name, space)):
            yield f"{{{name}}} in {template.where} is not a variable, and is not filled in"


def _unknown_defaults(template: Template, space: Space) -> Iterator[str]:
    """Dakota would write the default of a name that is no variable."""
    for name, written in template.defaults.items():
        if name not in space:
            remark = f"{written} in {template.where} names no variable, and is not filled in"
            if any(other in space for other in template.defaults):
                raise InputError(f"{remark}: write its value alone")
            yield remark
            return


def _is_script(path: Path, text: str) -> bool:
    return path.suffix.lower() in _SCRIPT_SUFFIXES or text.startswith("#!")


def _dollar_marker(template: Template, text: str, unused: list[str]) -> str | None:
    """`$t` as the whole right side of a line, in a deck that has no placeholder at all."""
    if template.placeholders or _is_script(Path(template.where), text):
        return None
    found = set(re.findall(r"[ \t=,]\$(\w++)[ \t\r]*+$", text, re.MULTILINE))
    return next((f"${name}" for name in unused if name in found), None)


def _texts_of(files: Sequence[Path]) -> Iterator[tuple[Path, str]]:
    left = _MAX_BYTES_LOOKED_AT
    for path in files[:_MAX_LOOKED_AT]:
        data = b""
        with contextlib.suppress(OSError), path.open("rb") as file:
            data = file.read(min(left, _FIRST_BYTES))
            if b"\0" not in data or data[:2] in _UTF16_MARKS:
                data += file.read(left - len(data))
        left -= len(data)
        is_utf16 = data[:2] in _UTF16_MARKS
        if b"\0" in data and not is_utf16:
            continue
        yield path, data.decode("utf-16" if is_utf16 else "utf-8", errors="replace")


def _forgotten_templates(
    texts: Mapping[Path, str], names: list[str], unused: list[str], has_json: bool
) -> Iterator[str]:
    for path, text in texts.items():
        found = names_in_braces(text, names, path.name)
        # A script that reads the JSON may well have braces of its own, as in an f-string.
        is_script = _is_script(path, text)
        is_served = has_json and is_script and _HAS_OWN_BRACES.search(text)
        if (missing := [name for name in found if name in unused]) and not is_served:
            raise InputError(
                f"{path.name} has {{{missing[0]}}}, but is no template, so that would not be filled in: "
                f"give it as --template {path.name}"
            )
        if found and not is_script:
            yield f"{path.name} has {{{found[0]}}}, which is filled in only if you give it as a --template"
