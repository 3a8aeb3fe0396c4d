"""Windows gives a batch file's arguments to a shell, which must not take an option's text for a command."""

import re
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from swarmkit.errors import InputError, short_repr

from .placeholders import Template

_SPECIAL_TO_CMD = re.compile(r'["%!^&|<>\r\n]')
_SPECIAL_TO_POWERSHELL = re.compile(r"""["'`$;&|<>(){}@#\r\n\u2018-\u201e]""")


def check_stays_text(
    words: Sequence[str], command: Sequence[Template], options: Mapping[str, Sequence[Any]]
) -> None:
    """Refuse an option that the shell behind this command would read as code. Quotes cannot prevent that."""
    program = PureWindowsPath(words[0].lower())
    if program.suffix in (".bat", ".cmd") or program.stem == "cmd":
        special = _SPECIAL_TO_CMD
    elif program.stem in ("powershell", "pwsh") and not _runs_a_file(program.stem, words[1:]):
        special = _SPECIAL_TO_POWERSHELL
    else:
        return
    for placeholder in (one for word in command for one in word.placeholders):
        for option in options.get(placeholder.name, ()):
            if found := special.search(placeholder.filled(option)):
                raise InputError(
                    f"{program.name} would read the {found[0]!r} in the option {short_repr(option)} as a "
                    f"shell does: pass {placeholder.name} in a --template, or rename the option"
                )


def _runs_a_file(shell: str, arguments: Sequence[str]) -> bool:
    """Only then does PowerShell pass its arguments on as they are. For `pwsh`, it is the default."""
    flags = {word.lower() for word in arguments}
    return bool(flags & {"-file", "-f"}) or (shell == "pwsh" and not flags & {"-command", "-c"})
