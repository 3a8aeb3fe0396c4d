"""The closing parts of a report: what crashed, and all that is needed to repeat the runs."""

from swarmkit.documents.cells import fixed, listed, number, text
from swarmkit.documents.model import ReportTable, Section

from ..experiment.toml_writer import experiment_text, pairs_text, parameters_text
from ..records import StrategyRecord
from ..statistics.analysis import Analysis

_MAX_CRASHES_LISTED = 200
_LIBRARY_NOTE = (
    "A library’s optimizer that stops before the budget starts again, if it has any randomness. SciPy’s "
    "global methods have no limit on iterations, and its DE and DIRECT have tolerances of 0."
)


def crash_sections(analysis: Analysis) -> list[Section]:
    """The runs with no result and their errors, if there are any."""
    alike: dict[tuple[str, str, str], list[str]] = {}
    for run in analysis.runs:
        if run.crashed:
            alike.setdefault((run.problem, run.strategy, (run.error or "")[:300]), []).append(str(run.run))
    rows = [
        [text(problem), text(strategy), text(listed(numbers, 8)), text(error)]
        for (problem, strategy, error), numbers in alike.items()
    ]
    notes = [] if analysis.setup.kind == "csv" else ["The same command tries these runs again."]
    if len(rows) > _MAX_CRASHES_LISTED:
        notes.append(f"These are the first {_MAX_CRASHES_LISTED} of {len(rows):,} rows.")
    columns = ["problem", "strategy", "runs", "error"]
    table = ReportTable(
        "crashes", "Runs with no result", columns, rows[:_MAX_CRASHES_LISTED], notes, labels=4
    )
    return [Section("Crashes", (), [table])] if rows else []


def settings_sections(analysis: Analysis, command: str | None = None) -> list[Section]:
    """The settings and versions, and the `command` or else the experiment file that repeats the runs."""
    setup = analysis.setup
    if setup.kind == "csv":
        return []
    strategies = [
        [text(label), text(_full_name(record)), text(_parameters(record))]
        for label, record in setup.strategies.items()
    ]
    problems = [
        [
            text(label),
            text(record.title or record.kind),
            text(pairs_text(record.options)),
            fixed(record.dim, 0),
            fixed(record.budget, 0),
            number(record.best_known, 10),
        ]
        for label, record in setup.problems.items()
    ]
    unit = "iterations" if command else "evaluations"
    has_library = any(record.own_loop and record.source for record in setup.strategies.values())
    notes, headings = [_LIBRARY_NOTE] * has_library, ["strategy", "full name", "parameters"]
    columns = ["problem", "full name", "options", "dimension", unit, "best known"]
    tables = [
        ReportTable("strategies", "Strategies", headings, strategies, notes, labels=3),
        *_resolved_tables(analysis),
        ReportTable("problems", "Problems", columns, problems, labels=3),
    ]
    paragraphs = [
        "Made with " + ", ".join(f"{name} {version}" for name, version in versions.items()) + "."
        for versions in setup.versions
    ]
    paragraphs.append("A run's seed depends only on the master seed, the two labels and the run's number.")
    code = command or experiment_text(analysis.labelled_setup)
    if code and not command:
        paragraphs[-1] += " Saved as a TOML file, the text at the end gives swarmkit compare the same runs."
    return [Section("How to repeat it", paragraphs, tables, code=code)]


def _resolved_tables(analysis: Analysis) -> list[ReportTable]:
    """What the strategies ran with on each problem, where it is not what they were given."""
    rows = []
    for label, record in analysis.setup.strategies.items():
        alike: dict[str, list[str]] = {}
        for problem in analysis.cells:
            if words := _resolved_text(record, problem):
                alike.setdefault(words, []).append(problem)
        for words, problems in alike.items():
            where = "all" if len(problems) == len(analysis.cells) else listed(problems, len(problems))
            rows.append([text(label), text(where), text(words)])
    title = "Parameters that the strategies set for themselves"
    columns = ["strategy", "problems", "ran with"]
    return [ReportTable("resolved", title, columns, rows, labels=3)] if rows else []


def _resolved_text(record: StrategyRecord, problem: str) -> str:
    parameters = record.resolved_parameters.get(problem, {})
    if choice := record.resolved.get(problem):
        return f"{choice}: {parameters_text(parameters)}".removesuffix(": ")
    return parameters_text(
        {name: one for name, one in parameters.items() if one != record.parameters.get(name)}
    )


def _full_name(record: StrategyRecord) -> str:
    return f"{record.title} ({record.source})".strip() if record.source else record.title


def _parameters(record: StrategyRecord) -> str:
    parts = [parameters_text(record.parameters), "polished" * record.polish]
    if record.own_loop and record.source:
        parts.append(f"{'otherwise ' * bool(record.parameters)}{record.source}’s defaults")
    return "; ".join(filter(None, parts))
