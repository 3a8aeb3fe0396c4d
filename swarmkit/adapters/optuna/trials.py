"""What a study's trials say, and the attributes in which the sampler leaves its own traces on them.

The sampler keeps no state and takes no lock. The trial that opens a run carries the run's settings. In a run
by rounds, each trial carries a claim to a candidate; in an asynchronous run, it carries the candidate itself.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from swarmkit.adapters.spares import HostResult, seems_lost
from swarmkit.core.evaluation import Evaluation
from swarmkit.errors import InputError, short_repr

from .conditions import InferredConditions
from .parameters import ParameterRange, interval

VERSION = 2
RUN_KEY, CLAIM_KEY, POINT_KEY = "swarmkit:run", "swarmkit:claim", "swarmkit:point"

_PRUNED = 1e100  # as a violation, it ranks a pruned trial behind those that ran to the end

Claim: TypeAlias = tuple[int, int]  # the number of the trial that opened the run, and the candidate's id


class StudyReader:
    """Follows one study, and reads each finished trial once.

    Like Optuna's own samplers, it uses the study's storage, for which Optuna has no public name. The public
    `get_trials` would not do, since under Hyperband it shows only the trials of one bracket.
    """

    def __init__(self, study: Study) -> None:
        self._storage, self._study_id = study._storage, study._study_id
        self.signs = [-1 if one == StudyDirection.MAXIMIZE else 1 for one in study.directions]
        self.by_number: dict[int, FrozenTrial] = {}
        self.finished: list[FrozenTrial] = []
        """In the order in which they were read."""
        self.unfinished: list[FrozenTrial] = []
        self.runs: dict[int, dict[str, Any]] = {}
        """The settings of each run, by the number of the trial that opened it."""
        self.answers: dict[Claim, FrozenTrial] = {}
        """The first trial seen to finish with each candidate, or its retry."""
        self.holders: dict[Claim, list[FrozenTrial]] = {}
        """The unfinished trials that claim each candidate."""
        self.revisions = 0
        """How many answers a retry has taken back."""
        self.conditions = InferredConditions()
        self._ranges: dict[str, ParameterRange] = {}

    def reads(self, study: Study) -> bool:
        """Is this the reader of that study?"""
        return (study._storage, study._study_id) == (self._storage, self._study_id)

    def mark(self, trial: FrozenTrial, key: str, value: Any) -> None:
        """Store a system attribute of a running trial."""
        self._storage.set_trial_system_attr(trial._trial_id, key, value)

    @property
    def distributions(self) -> dict[str, Any]:
        """What to search, for each parameter that a finished trial has had, in the order of the names."""
        return {name: self._ranges[name].distribution for name in sorted(self._ranges)}

    @property
    def box(self) -> list[list[Any]]:
        """The name and the interval of each of those parameters."""
        return [[name, *interval(one)] for name, one in self.distributions.items()]

    def refresh(self) -> None:
        """Read what has happened since the last call."""
        trials = self._storage.get_all_trials(self._study_id, deepcopy=False)
        fresh = [*(trials[one.number] for one in self.unfinished), *trials[len(self.by_number) :]]
        self._read_runs(fresh)
        self.unfinished, self.holders = [], {}
        for trial in fresh:
            self.by_number[trial.number] = trial
            claim = self._claim_of(trial)
            if claim in self.answers and self.answers[claim].number in _retried(trial):
                del self.answers[claim]
                self.revisions += 1
            if trial.state.is_finished():
                self._read_finished(trial, claim)
            else:
                self.unfinished.append(trial)
                if claim:
                    self.holders.setdefault(claim, []).append(trial)

    def _read_runs(self, trials: Sequence[FrozenTrial]) -> None:
        for trial in trials:
            if record := trial.system_attrs.get(RUN_KEY):
                if record["version"] > VERSION:
                    raise InputError(
                        f"trial {trial.number} was sampled in format version "
                        f"{short_repr(record['version'])}, and this release reads up to {VERSION}: "
                        "upgrade swarmkit"
                    )
                if record["trial"] == trial.number:  # else it was copied from another trial or study
                    self.runs[trial.number] = record

    def _claim_of(self, trial: FrozenTrial) -> Claim | None:
        """The trial's claim, unless it came with a copy of another study's trial."""
        claim = trial.system_attrs.get(CLAIM_KEY)
        if not claim or (record := self.runs.get(claim[0])) is None:
            return None
        if len(claim) == 2:  # version 1 had no more than the run and the id
            return (claim[0], claim[1]) if record["version"] == 1 else None
        run, id, seed, claimant = claim
        return (run, id) if seed == record["seed"] and claimant in (trial.number, *_retried(trial)) else None

    def _read_finished(self, trial: FrozenTrial, claim: Claim | None) -> None:
        self.finished.append(trial)
        if claim:
            self.answers.setdefault(claim, trial)
        if trial.state == TrialState.COMPLETE:  # another may have ended before it had all its parameters
            self.conditions.see(trial)
        if trial.state != TrialState.FAIL:
            for name, distribution in trial.distributions.items():
                if not distribution.single():
                    self._ranges.setdefault(name, ParameterRange()).see(trial.number, distribution)

    def outcome(self, trial: FrozenTrial) -> HostResult:
        """A finished trial's values to minimise, and its violation."""
        if trial.state == TrialState.COMPLETE:
            values = tuple(sign * value for sign, value in zip(self.signs, trial.values, strict=True))
            return HostResult(values, sum(max(one, 0.0) for one in trial.constraints.values()))
        if trial.state == TrialState.PRUNED:  # the further it came, the better
            if (step := trial.last_step) is None:
                return HostResult((math.inf,) * len(self.signs), _PRUNED)
            value = self.signs[0] * trial.intermediate_values[step]
            return HostResult((value,) * len(self.signs), _PRUNED / (step + 2))
        return HostResult((math.nan,) * len(self.signs), 0.0)

    def evaluation(self, trial: FrozenTrial) -> Evaluation:
        """A finished trial's outcome, with its separate constraints."""
        values, violation = self.outcome(trial)
        constraints = trial.constraints if trial.state == TrialState.COMPLETE else None
        return Evaluation(values if len(values) == 1 else [values], [violation], constraints or None)

    def is_overdue(self, trial: FrozenTrial) -> bool:
        """Have so many later trials ended that this one's worker is probably dead?"""
        running = sum(one.state == TrialState.RUNNING for one in self.unfinished)
        later = len(self.by_number) - 1 - trial.number
        return seems_lost(later - sum(one.number > trial.number for one in self.unfinished), max(running, 1))


def _retried(trial: FrozenTrial) -> list[int]:
    """The numbers of the failed trials that Optuna's retry callback made this one from."""
    return list(trial.system_attrs.get("retry_history", ()))
