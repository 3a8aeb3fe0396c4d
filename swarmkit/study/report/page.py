"""The page as a file, and the picture of `status --plot`."""

import base64
import hashlib
import os
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from swarmkit.documents.cells import counted
from swarmkit.documents.drawing import draw_panels, save_panel
from swarmkit.documents.html import html
from swarmkit.documents.model import Document, ReportFigure
from swarmkit.errors import InputError, StorageError
from swarmkit.io.locks import replace_file
from swarmkit.io.targets import PLOT_SUFFIXES, checked_target
from swarmkit.io.text import PathLike
from swarmkit.machine.record.table import ADDED
from swarmkit.study.storage.file import StudyFile

from .answer import answer_sections, progress_panel
from .data import StudyData
from .failures import failure_sections
from .fit import fit_sections
from .limits import limit_sections
from .trials import local_time, revision_sections, trial_sections
from .validation import validation_sections
from .variables import variable_sections
from .workers import worker_sections

_TEMPLATES = Path(__file__).with_name("templates")
_SECONDS_BETWEEN_LOOKS = 1.0
_REST = 4  # times as long as a page took, so that watching leaves the processor to the run


def page_path(file: StudyFile, out: PathLike | None) -> Path:
    """Where the page goes: by default `NAME-report.html` beside `NAME.db`."""
    name = Path(file.name)  # as the user gave it
    given = name.with_name(f"{name.stem}-report.html") if out is None else out
    return _not_the_study(checked_target(given, (".html", ".htm")), file)


def write_page(file: StudyFile, path: Path, live: bool = False) -> tuple[StudyData, Document]:
    """Write the page in one step, so that a browser never sees half of it. A `live` page reloads itself."""
    data = StudyData(file)
    document = study_document(data)
    images, points = {}, {}
    for figure in document.figures:
        drawn = draw_panels(figure)
        images[figure.name] = [panel.svg for panel in drawn]
        for number, panel in enumerate(drawn, start=1):
            if places := (panel.positions * [1, 1000, 1000]).round().astype(int).tolist():
                points[f"{figure.name}-panel-{number}"] = places
    script = (_TEMPLATES / "study.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = html(
        document, images, _TEMPLATES / "study.html", points=points, script=script, digest=digest, live=live
    )
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(page.encode(errors="replace"))
        replace_file(draft, path)
    except OSError as error:
        raise StorageError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)
    return data, document


def watch(file: StudyFile, path: Path, on_update: Callable[[Document], None]) -> Document:
    """Write the page again whenever the study has changed, until it is done or Ctrl-C is pressed."""
    revision = None
    try:
        while not _is_done(file):
            started = time.monotonic()
            if file.revision != revision:
                data, document = write_page(file, path, live=True)
                revision = data.revision
                on_update(document)
            time.sleep(max(_SECONDS_BETWEEN_LOOKS, _REST * (time.monotonic() - started)))
    except KeyboardInterrupt:
        pass
    return write_page(file, path)[1]


def _is_done(file: StudyFile) -> bool:
    with file.transaction() as run:  # which also reads the revision
        return run.is_done()


@np.errstate(all="ignore")  # results may be infinite, or as large as a float can be
def study_document(data: StudyData) -> Document:
    """All that the page says."""
    findings = answer_sections, fit_sections, limit_sections, variable_sections, validation_sections
    record = failure_sections, worker_sections, revision_sections, trial_sections
    return Document(data.name, _scope(data), [], [one for part in (*findings, *record) for one in part(data)])


def _scope(data: StudyData) -> str:
    settings, progress = data.settings, data.progress
    spent = counted(progress.evaluations, "evaluation")
    if settings.max_evaluations:
        spent = f"{progress.evaluations:,} of {counted(settings.max_evaluations, 'evaluation')}"
    elif settings.max_iterations:
        spent += f" in {progress.iteration:,} of {counted(settings.max_iterations, 'iteration')}"
    others = {
        "failed": data.failed.sum(),
        "pending": data.pending.sum(),
        "added": ((data.origins == ADDED) & ~data.cancelled).sum(),
        "partial": data.partial.sum(),
        "cancelled": data.cancelled.sum(),
        "outside the space": (data.outside & ~data.cancelled).sum(),
        "by polish": progress.polish_evaluations,
    }
    parts = [spent, *(f"{count:,} {word}" for word, count in others.items() if count)]
    listed = ""
    if (candidates := settings.encoding.listed) is not None:
        tried = np.unique(candidates.places(data.x[data.finished]))
        listed = f" Tried: {(tried >= 0).sum():,} of {counted(len(candidates.rows), 'listed candidate')}."
    return (
        f"{'Finished' if data.done else 'In progress'}: {', '.join(parts)}.{listed} "
        f"Strategy {data.strategy}, seed {settings.seed}. As of {local_time(time.time())}."
    )


@np.errstate(all="ignore")
def save_progress(file: StudyFile, given: PathLike) -> None:
    """Draw the page's first figure into a file."""
    path = _not_the_study(checked_target(given, PLOT_SUFFIXES), file)
    data = StudyData(file)
    title = f"{data.name}: {counted(data.progress.evaluations, 'evaluation')} of {data.strategy}"
    title = title.encode(errors="replace").decode()
    save_panel(ReportFigure("progress", title, "", [progress_panel(data)], size=(7, 4)), path)


def _not_the_study(path: Path, file: StudyFile) -> Path:
    if path.exists() and path.samefile(file.path):
        raise InputError(f"{path} is the study itself: choose another name")
    return path
