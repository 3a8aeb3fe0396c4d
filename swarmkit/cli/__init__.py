"""The command line's root: it finds commands through entry points, and turns errors into exit codes."""

import os
import re
import sys
import warnings
from typing import Any

import click

from swarmkit import __version__
from swarmkit.errors import Finished, InputError, MissingExtra, ResultsPending, SwarmkitError, did_you_mean
from swarmkit.plugins.loading import entry_points

_EXIT_CODES = ((InputError, 2), (MissingExtra, 2), (ResultsPending, 3), (Finished, 4), (SwarmkitError, 1))
# In quotes or before a value, it is the user's own word: a key of a file, or a variable's name.
_BUDGET_OPTION = re.compile(r"(?<!')\bmax_(evaluations|iterations)\b(?!'| =)")


class _Root(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(entry_points("swarmkit.commands"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        commands = entry_points("swarmkit.commands")
        if cmd_name not in commands:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"there is no command {cmd_name!r}{did_you_mean(cmd_name, commands)}")
        command: click.Command = commands[cmd_name].load()
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except SwarmkitError as error:
            code = next(code for kind, code in _EXIT_CODES if isinstance(error, kind))
            message = _BUDGET_OPTION.sub(r"--\1", str(error))  # as it is typed here
            click.echo(f"{'Error: ' if code < 3 else ''}{message}", err=True)
            ctx.exit(code)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of our output has gone
        except OSError as error:
            place = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes) else ""
            click.echo(f"Error: {place}{error.strerror or error}", err=True)
            ctx.exit(1)


@click.group(cls=_Root, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="swarmkit")
def root() -> None:
    """Ask/tell optimization for simulators, lab experiments, model fitting and optimal power flow.

    Exit codes: 0 done, 1 failed, 2 bad input, 3 ask must wait for results, 4 the study is finished.
    """


def main() -> None:
    """The program `swarmkit`."""
    # A console's code page must not turn a variable's name into a crash.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"  # without our source line
    # On Windows, click would expand *, ~ and %% in every argument, also in rules and in a program's command.
    root(_with_home(sys.argv[1:]), prog_name="swarmkit", windows_expand_args=False)


def _with_home(arguments: list[str]) -> list[str]:
    """Windows' shells leave `~\\study.db` to the program. What follows `--` is another program's."""
    own = [*arguments, "--"].index("--") if sys.platform == "win32" else 0
    home = (os.path.expanduser(one) if one[:2] in ("~/", "~\\") else one for one in arguments[:own])  # noqa: PTH111
    return [*home, *arguments[own:]]
