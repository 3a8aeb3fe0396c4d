"""All the rules of a run together: the linear ones are kept by projection, and the others by search."""

from collections.abc import Mapping, Sequence

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.errors import InputError, short_repr

from .formula_region import FormulaRegion
from .formulas import names_in
from .polytope import ROUNDING
from .region import MAX_RULED_VARIABLES, Region
from .rules import Rule, read_rules
from .space import Space, subspace

MAX_RULES = 200
MAX_FORMULA_SIZE = 5000
"""Of the rules that are not linear, in names, numbers and operations."""


def all_rules(space: Space, texts: Sequence[str]) -> list[Rule]:
    """The rules in all the texts.

    Raises:
        InputError: If a rule cannot be read, or they are too many or too long.
    """
    rules: list[Rule] = []
    for text in texts:
        rules += read_rules(text, space)
        if len(rules) > MAX_RULES:
            raise InputError(f"there are more rules than the limit of {MAX_RULES}")
    if sum(1 for rule in rules if not rule.linear for _ in rule.statement.walk()) > MAX_FORMULA_SIZE:
        raise InputError(
            f"the rules that are not linear have more terms than the limit of {MAX_FORMULA_SIZE:,}"
        )
    if len({name for rule in rules for name in names_in(rule.statement)}) > MAX_RULED_VARIABLES:
        raise InputError(f"the rules name more variables than the limit of {MAX_RULED_VARIABLES:,}")
    return rules


class Allowed:
    """The designs that keep some rules, as whole rows of `x`.

    Args:
        space: All the variables.
        rules: One rule or more.
        fixed: The number in `x` of each variable that must not move.
    """

    def __init__(self, space: Space, rules: Sequence[Rule], fixed: Mapping[str, float]) -> None:
        self._space, self._rules, self._fixed = space, list(rules), fixed
        linear = [rule.linear for rule in rules if rule.linear]
        self.linear = Region(space, linear, fixed) if linear else None
        self.other: FormulaRegion | None = None
        if statements := [rule.statement for rule in rules if not rule.linear]:
            names = subspace(space, (name for statement in statements for name in names_in(statement)))
            if any(name in names for rule in linear for name in rule.coefficients):
                self.other = FormulaRegion(space, [one.statement for one in rules], fixed, self.linear)
            else:
                self.other = FormulaRegion(space, statements, fixed, None)
        self._regions = [region for region in (self.linear, self.other) if region]
        self.columns = np.unique(np.concatenate([region.columns for region in self._regions]))
        """The variables that matter to some rule."""

    def check_not_empty(self) -> None:
        """Raises `InputError` if no design is found. It names only the rules that make the conflict."""
        if not self._is_empty():
            return
        rules = self._conflict()
        names = [short_repr(text) for text in dict.fromkeys(rule.text for rule in rules)]
        which = f"the rule {names[0]}" if len(names) == 1 else f"the rules {' and '.join(names)} together"
        variables = [self._space[name] for rule in rules for name in names_in(rule.statement)]
        limits = "bounds and steps" if any(getattr(one, "step", None) for one in variables) else "bounds"
        raise InputError(f"no design was found that keeps {which}, within the variables' {limits}")

    def _is_empty(self, is_thorough: bool = True) -> bool:
        return bool(
            (self.linear and self.linear.is_empty()) or (self.other and self.other.is_empty(is_thorough))
        )

    def _conflict(self) -> list[Rule]:
        """Leave out the rules that the conflict does not need: by halves, then by quarters, and so on."""
        rules, size = self._rules, len(self._rules)
        while size > 1:
            size, start = (size + 1) // 2, 0
            while start < len(rules):
                others = rules[:start] + rules[start + size :]
                if others and Allowed(self._space, others, self._fixed)._is_empty(is_thorough=False):
                    rules = others
                else:
                    start += size
        return rules if Allowed(self._space, rules, self._fixed)._is_empty() else self._rules

    def contains(self, rows: Floats, tolerance: float = ROUNDING) -> Bools:
        """Does each row keep every rule? The bounds are not checked."""
        kept = [region.contains(rows[:, region.columns], tolerance) for region in self._regions]
        return kept[0] if len(kept) == 1 else kept[0] & kept[1]

    def nearest(self, values: Floats) -> Floats:
        """Allowed rows close to these, which need not be on their steps."""
        rows = values.copy()
        for region in self._regions:
            rows[:, region.columns] = region.nearest(rows[:, region.columns])
        return rows

    def resample(self, rng: np.random.Generator, rows: Floats) -> Floats:
        """The rows with random allowed values for the variables that matter to some rule."""
        rows = rows.copy()
        for region in self._regions:
            rows[:, region.columns] = region.sample(rng, len(rows))
        return rows

    def project(self, rows: Floats, movable: Bools) -> Floats:
        """The rows moved towards the rules, whatever the steps. `movable` has an entry for each value."""
        rows = rows.copy()
        for region in self._regions:
            rows[:, region.columns] = region.project(rows[:, region.columns], movable[:, region.columns])
        return rows
