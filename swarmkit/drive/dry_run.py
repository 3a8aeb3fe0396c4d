"""One run of the program that shows each step, and stores nothing."""

import shlex
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve

from swarmkit.drive.inputs.program import INPUT_FILE, Launch, Program
from swarmkit.drive.inputs.shared_files import SharedFiles
from swarmkit.drive.outputs.logs import describe_folder, last_lines
from swarmkit.drive.outputs.reader import ProgramResult
from swarmkit.errors import Finished, ResultsPending, SwarmkitError
from swarmkit.io.tables import printable
from swarmkit.optimizer import Optimizer
from swarmkit.study.study import Study, file_of

from .simulator import Simulator

_MAX_LINES, _MAX_NUMBERS = 40, 8


def run_once(study: Study, simulator: Simulator, show: Callable[[str], None]) -> None:
    """Run the candidate that would be next.

    Raises:
        SwarmkitError: If it gives no result.
    """
    id, params = _next_candidate(study)
    program, reader, folders, pool = simulator
    launch = evolve(program.launch(id, params), folder_name="dry-run", is_check=True)
    show(printable(f"Candidate {id}: {', '.join(f'{name} = {value}' for name, value in params.items())}"))
    for name in launch.files:
        if name != INPUT_FILE or name == launch.stdin:
            show(f"{name}{', on standard input' if name == launch.stdin else ''}:")
            for line in _filled_lines(program, launch, name):
                show(printable(f"    {line[:300].expandtabs()}"))
    if program.copies:
        show(printable(f"Copied: {', '.join(list(program.copies)[:_MAX_LINES])}"))
    join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    show(printable(f"Command: {join(launch.command)}"))
    shared = SharedFiles(program, study.path, folders.root)
    try:
        pool.submit(launch)
        while not (ended := pool.wait(1)):
            pass
    finally:
        pool.cancel()
    if (end := ended[0].result) is None:
        raise SwarmkitError(str(ended[0].error))
    for line in describe_folder(end.folder):
        show(line)
    if reader.file and (words := last_lines(end.folder / reader.file, 10)):
        show("\n    ".join([f"The end of {reader.file}:", *words]))
    result = simulator.result_of(end)
    if result.error or result.outputs is None:
        advice = simulator.advice_on_reading(end.folder)
        raise SwarmkitError("\n".join([f"this candidate would fail: {result.error}", *advice]))
    if write := shared.written(list(result.values), params):
        show(f"Warning: the program writes {write.path}, which all candidates share.")
    show(printable(f"Read, after {end.seconds:.2g} s: {_described(result, list(study.objectives))}"))
    show("Nothing was stored, and no budget was spent.")


def _next_candidate(study: Study) -> tuple[int, dict[str, Any]]:
    batch = study.pending
    if not len(batch):
        try:
            batch = Optimizer.restore(study.checkpoint(), study.strategy).ask(1)
        except (Finished, ResultsPending):
            first = next(file_of(study).each_trial())
            return first.id, first.params
    return batch.ids[0], batch.params[0]


def _filled_lines(program: Program, launch: Launch, name: str) -> list[str]:
    """All of a short file, and of a long one the lines that were filled in."""
    lines = launch.files[name].decode(errors="replace").splitlines()
    if len(lines) <= _MAX_LINES:
        return lines
    template = program.texts[name].encode(errors="surrogateescape")
    unfilled = set(template.decode(errors="replace").splitlines())
    filled = [f"line {number}: {line}" for number, line in enumerate(lines, 1) if line not in unfilled]
    return filled[:_MAX_LINES] + ["..."] * (len(filled) > _MAX_LINES)


def _described(result: ProgramResult, objectives: list[str]) -> str:
    values, outputs = dict(zip(objectives, result.values, strict=True)), dict(result.outputs or {})
    parts = outputs.pop("notes", {}) | outputs | ({"violation": result.violation} if result.violation else {})
    return ", ".join(f"{name} = {_shortened(one)}" for name, one in (values | parts).items())


def _shortened(output: Any) -> str:
    listed = output.tolist() if isinstance(output, np.ndarray) else output
    if isinstance(listed, list) and len(listed) > _MAX_NUMBERS:
        return f"[{listed[0]!r}, ..., {listed[-1]!r}] ({len(listed):,} numbers)"
    return repr(listed)
