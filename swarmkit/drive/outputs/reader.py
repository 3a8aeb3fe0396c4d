"""Finding the result in what a program printed or wrote."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from swarmkit.core.goal import RESIDUALS, Goal
from swarmkit.core.readings import assess
from swarmkit.drive.inputs.program import OUTPUT_FILE
from swarmkit.errors import InputError, short_repr
from swarmkit.io.text import MEGABYTE

from .logs import MAX_TAIL_BYTES, tail
from .names import curve_names
from .objects import json_outputs
from .patterns import compiled, groups_for, matched_outputs
from .text import text_outputs

UNWRITTEN_TIME = 86400 * 3653
"""A result file that is there before the program runs gets this time, in 1980, until it is written."""


class ProgramResult(NamedTuple):
    """What a run of the program has given."""

    outputs: dict[str, Any] | None
    """As `tell` takes them. A failed run may have some too."""
    values: tuple[float, ...] = ()
    violation: float = 0.0
    error: str | None = None
    """Why the run has failed. One that breaks a constraint has not, even if it has no value."""


class OutputReader:
    """Reads a result from standard output or from a file.

    Args:
        pattern: A regular expression.
        file: The name of the file in a candidate's folder.
        goal: The study's goal, which names the outputs to look for.
    """

    def __init__(self, pattern: str | None = None, file: str | None = None, goal: Goal | None = None) -> None:
        if file is not None and (Path(file).anchor or ".." in Path(file).parts):
            raise InputError(
                f"--result must name a file inside the candidate's own folder, not {short_repr(file)}"
            )
        self.pattern, self.file, self.goal = pattern, file, goal or Goal({"value": "min"})
        self._pattern = None if pattern is None else compiled(pattern)
        if self._pattern:
            groups_for(self._pattern, self.goal)

    def read(self, folder: Path) -> ProgramResult:
        """One candidate's result.

        Raises:
            InputError: If there is none. It says why.
            AmbiguousResult: If the pattern catches a part of a number.
        """
        goal, what, path = self.goal, self.file or "the output", folder / (self.file or OUTPUT_FILE)
        try:
            if (status := path.stat()).st_mtime == UNWRITTEN_TIME:
                raise InputError(f"the program did not write {what}")
            text = tail(path)
        except OSError as error:
            raise InputError(f"{what} could not be read: {error.strerror}") from None
        if self._pattern:
            outputs = matched_outputs(text, self._pattern, goal, what)
        elif not text:
            raise InputError(f"{what} is empty")
        elif text.endswith("}"):
            outputs = json_outputs(text, goal, what)
        elif status.st_size > MAX_TAIL_BYTES and curve_names(goal) != {RESIDUALS}:
            raise InputError(
                f"{what} is larger than the limit of {MAX_TAIL_BYTES // MEGABYTE} MB for a table"
            )
        else:
            outputs = text_outputs(text, goal, what, is_file=bool(self.file))
        if outputs.get("violation", 0) < 0:
            raise InputError(f"a violation must be at least 0, not {outputs['violation']:g}")
        values, violation, _ = assess(goal, outputs)
        if math.isnan(violation):
            raise InputError("the program gave NaN as the violation")
        if not any(map(math.isnan, values)):
            return ProgramResult(outputs, values, violation)
        is_unmeasured = goal.limits and violation == math.inf
        if not violation or is_unmeasured:
            what_is_nan = "as the value" if goal.fit is None else "in a fitted output"
            return ProgramResult(outputs, error=f"the program gave NaN {what_is_nan}")
        outputs["notes"] = {"error": "the program gave no value"} | outputs.get("notes", {})
        return ProgramResult(outputs, values, violation)
