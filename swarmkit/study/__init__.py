"""A run kept in one SQLite file, and the files that go in and out of it."""

from .study import Study
from .trials import Trial

__all__ = ["Study", "Trial"]
