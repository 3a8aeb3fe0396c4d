"""The report of a comparison: the answer first, then the evidence."""

from attrs import evolve

from swarmkit.documents.model import Document, Section

from ..statistics.analysis import Analysis
from . import figures, findings, power, problem_tables, ranking_tables
from .appendix import crash_sections, settings_sections


def comparison_document(analysis: Analysis) -> Document:
    """The report of `compare`, or of another tool's table of runs."""
    overall = [*figures.rank_figures(analysis), *figures.anytime_figures(analysis)]
    by_problem = [
        *figures.convergence_figures(analysis),
        *figures.front_figures(analysis),
        *figures.box_figures(analysis),
    ]
    opening = overall or [by_problem.pop(0)]
    tables = [
        *problem_tables.mean_tables(analysis),
        *ranking_tables.signed_rank_tables(analysis),
        *ranking_tables.win_tables(analysis),
        *ranking_tables.dimension_tables(analysis),
        problem_tables.medians(analysis),
        problem_tables.statistics(analysis),
        *problem_tables.time_tables(analysis),
    ]
    answer = [*findings.answer(analysis), *findings.full_names(analysis)]
    sections = [
        Section("The answer", answer, [ranking_tables.ranking(analysis)], opening),
        Section("Tables", (), tables),
        *([Section("Figures", figures=by_problem)] if by_problem else []),
        *power.power_sections(analysis),
        *crash_sections(analysis),
        *settings_sections(analysis),
    ]
    title = f"{analysis.reference} against its rivals" if analysis.reference else "Comparison of strategies"
    return Document(title, findings.scope(analysis), findings.warnings(analysis), sections)


def with_csv_of(document: Document, labelled: Document) -> Document:
    """The document, with the CSV files of its twin: programs read those, and know a strategy by its label."""
    forms = {table.name: table.csv_form or table for table in labelled.tables}
    sections = [
        evolve(section, tables=[evolve(table, csv_form=forms[table.name]) for table in section.tables])
        for section in document.sections
    ]
    return evolve(document, sections=sections)
