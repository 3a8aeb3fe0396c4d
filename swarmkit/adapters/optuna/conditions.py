"""When each parameter is used. Optuna's objectives do not declare that, so it is inferred from the trials."""

from collections.abc import Mapping
from typing import Any

from optuna.distributions import CategoricalDistribution, FloatDistribution
from optuna.trial import FrozenTrial

from swarmkit.space.conditions import MAX_CONDITIONS
from swarmkit.space.variables import to_value

from .parameters import as_variable

_MIN_EVIDENCE = 3
"""The trials with a parameter, and those without it, that a threshold must part; two are parted by chance."""


class _Hypothesis:
    """That one parameter, the parent, decides whether another is used."""

    def __init__(self, is_category: bool) -> None:
        self.is_category = is_category
        self.used: list[float] = []
        self.unused: list[float] = []

    def survives(self, number: float | None, is_used: bool) -> bool:
        """Take in a trial with this number for the parent, or without the parent."""
        if number is None:
            return not is_used
        same, other = (self.used, self.unused) if is_used else (self.unused, self.used)
        if len(same) < _MIN_EVIDENCE or number not in same:
            same.append(number)
        if self.is_category or not other:
            return number not in other
        return max(same) < min(other) or max(other) < min(same)

    def text(self, name: str, distribution: Any) -> str | None:
        """The condition, which holds for every value that no trial speaks against."""
        if not self.unused or self.is_category != isinstance(distribution, CategoricalDistribution):
            return None
        if self.is_category:
            choice, count = as_variable(distribution), len(distribution.choices)
            options = [to_value(choice, number) for number in sorted(set(self.unused)) if number < count]
            return f"{name} not in {options}" if 0 < len(options) < min(count, 500) else None
        if min(len(self.used), len(self.unused)) < _MIN_EVIDENCE:
            return None
        if self.used[0] > self.unused[0]:
            return f"{name} > {max(self.unused)}"
        return f"{name} < {min(self.unused)}"


class InferredConditions:
    """Explains the absence of each parameter by one category's options, or one integer's threshold."""

    def __init__(self) -> None:
        self._trials: list[dict[str, float]] = []
        self._uses: dict[str, int] = {}
        self._is_category: dict[str, bool] = {}  # of each parameter that can be a parent
        self._hypotheses: dict[str, dict[str, _Hypothesis]] = {}  # by child and parent
        self._designs: dict[tuple[str, ...], dict[tuple[float, ...], FrozenTrial]] = {}

    def see(self, trial: FrozenTrial) -> None:
        """Take in a complete trial."""
        distributions = {name: one for name, one in trial.distributions.items() if not one.single()}
        numbers = {name: one.to_internal_repr(trial.params[name]) for name, one in distributions.items()}
        self._trials.append(numbers)
        if earlier := self.same_trial(numbers):  # the objective has gained a parameter since
            self._designs = {
                names: same for names, same in self._designs.items() if earlier not in same.values()
            }
        names = tuple(sorted(numbers))
        self._designs.setdefault(names, {})[tuple(numbers[name] for name in names)] = trial
        for name, one in distributions.items():
            self._uses[name] = self._uses.get(name, 0) + 1
            if not isinstance(one, FloatDistribution):
                self._is_category[name] = isinstance(one, CategoricalDistribution)
        for child, uses in self._uses.items():
            if child in self._hypotheses:
                self._test(child, [numbers])
            elif uses < len(self._trials):  # a parent is in every trial that has the child
                first = next(one for one in self._trials if child in one)
                parents = [name for name in first if name in self._is_category and name != child]
                self._hypotheses[child] = {name: _Hypothesis(self._is_category[name]) for name in parents}
                self._test(child, self._trials)

    def _test(self, child: str, trials: list[dict[str, float]]) -> None:
        self._hypotheses[child] = {
            parent: hypothesis
            for parent, hypothesis in self._hypotheses[child].items()
            if all(hypothesis.survives(trial.get(parent), child in trial) for trial in trials)
        }

    def texts(self, distributions: Mapping[str, Any]) -> dict[str, str]:
        """The `when` of a space whose variables `x0`, `x1` and so on are these parameters."""
        aliases, when = {name: f"x{column}" for column, name in enumerate(distributions)}, {}
        for child in sorted(self._hypotheses.keys() & aliases.keys())[:MAX_CONDITIONS]:
            hypotheses = self._hypotheses[child]
            # A parent is used more often than its child, which rules out circles.
            parents = [
                name for name in hypotheses if name in aliases and self._uses[name] > self._uses[child]
            ]
            for name in sorted(parents, key=lambda name: not self._is_category[name]):
                if text := hypotheses[name].text(aliases[name], distributions[name]):
                    when[aliases[child]] = text
                    break
        return when

    def same_trial(self, numbers: Mapping[str, float]) -> FrozenTrial | None:
        """A trial that lacks some of these parameters, and has the same numbers for all that it used."""
        for names, trials in self._designs.items():
            is_part = bool(names) and set(names) < numbers.keys()
            if is_part and (trial := trials.get(tuple(numbers[name] for name in names))):
                return trial
        return None
