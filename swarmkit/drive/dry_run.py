"""One run of the program that shows each step, and stores nothing."""

import shlex
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from attrs import evolve

from swarmkit.core.evaluation import Evaluation
from swarmkit.drive.inputs.program import INPUT_FILE, Launch, Program
from swarmkit.drive.inputs.shared_files import SharedFiles
from swarmkit.drive.outputs.logs import describe_folder, last_lines
from swarmkit.errors import Finished, ResultsPending, SwarmkitError
from swarmkit.io.tables import printable
from swarmkit.optimizer import Optimizer
from swarmkit.study.study import Study, file_of

from .simulator import Simulator

_MAX_LINES = 40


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
    if isinstance(result, str):
        advice = (
            "" if end.trouble else "\nIf the result stands elsewhere, say where with --pattern or --result."
        )
        raise SwarmkitError(f"this candidate would fail: {result}{advice}")
    if write := shared.written(result.values.ravel().tolist(), params):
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
    unfilled = set(
        program.template_text(name).encode(errors="surrogateescape").decode(errors="replace").splitlines()
    )
    filled = [f"line {number}: {line}" for number, line in enumerate(lines, 1) if line not in unfilled]
    return filled[:_MAX_LINES] + ["..."] * (len(filled) > _MAX_LINES)


def _described(result: Evaluation, objectives: list[str]) -> str:
    parts: dict[str, Any] = dict(zip(objectives, result.values.ravel().tolist(), strict=True))
    if result.constraints is not None:
        levels = result.constraints[0].tolist()
        parts["constraints"] = dict(zip(result.constraint_names, levels, strict=False)) or levels
    if result.violations.item():
        parts["violation"] = result.violations.item()
    notes = (result.notes or [None])[0] or {}
    parts |= {name: note for name, note in notes.items() if name not in parts}
    return ", ".join(f"{name} = {one!r}" for name, one in parts.items())
