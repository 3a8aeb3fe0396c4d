"""The sampler that Optuna calls."""

import json
import os
import threading
import zlib
from functools import partial
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study
from optuna.trial import FrozenTrial

from swarmkit.adapters.modes import is_always_steady
from swarmkit.checkpoint.strategy import StrategyLike, describe_strategy, same_strategy
from swarmkit.optimizer import Optimizer
from swarmkit.plugins.registry import as_strategy, get_strategy
from swarmkit.validation import check_bool, check_int

from .asynchronous import AsynchronousRun
from .parameters import from_coordinate, interval, mirrored_value, nearest_value
from .rounds import RunByRounds, best_trials
from .trials import RUN_KEY, VERSION, StudyReader


class SwarmkitSampler(BaseSampler):
    """Samples each trial's parameters together, as a candidate of a strategy.

    All its state is in the study's trials, so a study resumes from storage and processes can share one.

    Args:
        strategy: A name or a `Strategy`.
        n_trials: The number of trials that the study will have in all. The strategy's schedules run on it.
        seed: A whole number. Without one, a seed is drawn.
        asynchronous: Make each candidate from all results so far, and never wait for the end of a round. By
            default that holds for the strategies that have no rounds of their own, such as "auto".

    Raises:
        InputError: An argument is not acceptable, or the strategy cannot run asynchronously. A strategy for
            one objective is refused at the first trial of a study with several.

    Examples:
        >>> import optuna
        >>> from swarmkit.adapters.optuna import SwarmkitSampler
        >>> study = optuna.create_study(sampler=SwarmkitSampler("lshade", n_trials=100, seed=1))
        >>> study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 2) ** 2, n_trials=100)
        >>> round(study.best_params["x"])
        2
    """

    def __init__(
        self,
        strategy: StrategyLike = "auto",
        *,
        n_trials: int,
        seed: int | None = None,
        asynchronous: bool | None = None,
    ) -> None:
        self._strategy = as_strategy(strategy)
        self._n_trials = check_int("n_trials", n_trials, 1)
        self._seed = int.from_bytes(os.urandom(4)) if seed is None else check_int("seed", seed, 0, 2**63 - 1)
        self._asynchronous = None if asynchronous is None else check_bool("asynchronous", asynchronous)
        self._check_strategy(objectives=1)
        self._described = json.loads(json.dumps(describe_strategy(self._strategy)))
        self._lock = threading.Lock()
        self._reader: StudyReader | None = None
        self._run: RunByRounds | AsynchronousRun | None = None
        self._points: dict[int, dict[str, float]] = {}  # the candidates of running trials, by number

    def __reduce__(self) -> tuple[Any, ...]:
        remake = partial(
            type(self), n_trials=self._n_trials, seed=self._seed, asynchronous=self._asynchronous
        )
        return remake, (self._strategy,)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        """The distributions of the parameters that finished trials have had. Optuna calls this."""
        with self._lock:
            reader = self._reader_of(study)
            reader.refresh()
            return reader.distributions

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """The strategy's next candidate, as the values of those parameters. Optuna calls this."""
        with self._lock:
            reader = self._reader_of(study)
            reader.refresh()
            if not reader.box:
                return {}
            self._points = {one.number: self._points.get(one.number, {}) for one in reader.unfinished}
            point = self._present_run(reader, trial).propose(trial, self._rng(trial, 1))
            self._points[trial.number] = point
        return {name: nearest_value(one, point[name]) for name, one in search_space.items() if name in point}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """A value for a parameter that is new, or whose range has changed. Optuna calls this."""
        with self._lock:
            self._reader_of(study)
            number = self._points.get(trial.number, {}).get(param_name)
        if number is None:
            rng = self._rng(trial, zlib.crc32(param_name.encode(errors="replace")))
            number = from_coordinate(param_distribution, rng.uniform(*interval(param_distribution)))
        return mirrored_value(param_distribution, number)

    def _check_strategy(self, objectives: int) -> None:
        """Let the core refuse a strategy that does not fit, before any trial is spent."""
        if objectives > 1 or self._asynchronous:
            Optimizer(
                [(0, 1)],
                self._strategy,
                max_evaluations=self._n_trials,
                asynchronous=bool(self._asynchronous),
                objectives=objectives,
            )

    def _rng(self, trial: FrozenTrial, purpose: int) -> np.random.Generator:
        """Draws depend on the trial's number, so that workers with one seed do not repeat each other."""
        return np.random.default_rng([trial.number, purpose, self._seed])

    def _reader_of(self, study: Study) -> StudyReader:
        if self._reader is None or not self._reader.reads(study):
            self._check_strategy(len(study.directions))
            self._reader, self._run, self._points = StudyReader(study), None, {}
        return self._reader

    def _present_run(self, reader: StudyReader, trial: FrozenTrial) -> RunByRounds | AsynchronousRun:
        """The latest run that has our settings and the present ranges, if it is not over; else a new one."""
        box = reader.box
        for number, record in sorted(reader.runs.items(), reverse=True):
            if record["box"] == box and self._has_our_settings(record):
                if self._run is None or self._run.number != number or self._has_other_conditions(reader):
                    self._run = self._rebuild(record, reader, trial)
                if self._run.has_room_for(trial):
                    return self._run
                break
        record = self._new_record(reader, trial)
        self._run = self._rebuild(record, reader, trial)
        self._run.has_room_for(trial)
        reader.mark(trial, RUN_KEY, record)
        return self._run

    def _has_other_conditions(self, reader: StudyReader) -> bool:
        run = self._run
        return isinstance(run, AsynchronousRun) and run.when != reader.conditions.texts(reader.distributions)

    def _has_our_settings(self, record: dict[str, Any]) -> bool:
        return (
            record["n_trials"] == self._n_trials
            and same_strategy(record["strategy"], self._described)
            and self._asynchronous in (None, record.get("asynchronous", False))
        )

    def _new_record(self, reader: StudyReader, trial: FrozenTrial) -> dict[str, Any]:
        left, asynchronous = self._n_trials - trial.number % self._n_trials, self._asynchronous
        if asynchronous is None:
            asynchronous = is_always_steady(self._strategy, len(reader.box), left)
        starts = [] if asynchronous else best_trials(reader)
        return {
            "version": VERSION,
            "trial": trial.number,
            "strategy": self._described,
            "n_trials": self._n_trials,
            "asynchronous": asynchronous,
            "evaluations": len(starts) + left,
            "seed": int(self._rng(trial, 0).integers(2**32)),
            "box": reader.box,
            "starts": starts,
        }

    def _rebuild(
        self, record: dict[str, Any], reader: StudyReader, trial: FrozenTrial
    ) -> RunByRounds | AsynchronousRun:
        if record.get("asynchronous"):
            return AsynchronousRun(record, self._strategy, reader, int(self._rng(trial, 0).integers(2**32)))
        meant_lshade = record["version"] == 1 and record["strategy"]["name"] == "auto"
        return RunByRounds(record, get_strategy("lshade") if meant_lshade else self._strategy, reader)
