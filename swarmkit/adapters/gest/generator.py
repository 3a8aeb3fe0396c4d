"""The generator that a host of the `gest-api` standard calls."""

import contextlib
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from attrs import define
from gest_api.generator import Generator

from swarmkit.adapters.modes import is_always_steady
from swarmkit.adapters.spares import Elite, HostResult, seems_lost, spare_point
from swarmkit.arrays import Floats
from swarmkit.checkpoint.strategy import StrategyLike
from swarmkit.errors import Finished, InputError, ResultsPending, short_repr
from swarmkit.machine.interface import settings_of
from swarmkit.machine.mirror import move
from swarmkit.optimizer import Optimizer
from swarmkit.plugins.registry import as_strategy
from swarmkit.space.variables import Integer, Real
from swarmkit.validation import check_bool, check_int

from .vocs import Translation

Point: TypeAlias = dict[str, Any]


@define(eq=False)
class _Suggestion:
    row: Floats
    candidate: int | None = None  # its id in the optimizer; a spare point has none
    result: HostResult | None = None


class _Arrival(NamedTuple):
    """A result that has been checked."""

    point: Point
    row: Floats
    outcome: HostResult


class SwarmkitGenerator(Generator):  # type: ignore[misc]
    """Suggests a strategy's candidates, and ingests their results in any order.

    Args:
        vocs: The variables, the objectives, and any constraints and constants.
        strategy: A name or a `Strategy`.
        max_iterations: A budget of iterations.
        max_evaluations: A budget of evaluations. Give at least one of the two budgets.
        seed: A whole number. Without one, a seed is drawn.
        asynchronous: Make each candidate from all results so far, and never wait for the end of a round. By
            default that holds if the strategy has no rounds of its own, as "auto" has none, and the first
            call of `suggest` says how many points it wants.
        variables: Steps and log scales, which a VOCS cannot state: a `Real` or an `Integer` for some of its
            ranges, by name.

    Raises:
        InputError: An argument is not acceptable, or the strategy does not fit the VOCS.

    Examples:
        >>> from gest_api.vocs import VOCS
        >>> from swarmkit.adapters.gest import SwarmkitGenerator
        >>> vocs = VOCS(variables={"x": [-5, 5]}, objectives={"f": "MINIMIZE"})
        >>> generator = SwarmkitGenerator(vocs, "lshade", max_evaluations=100, seed=1)
        >>> while not generator.done:
        ...     generator.ingest([point | {"f": (point["x"] - 2) ** 2} for point in generator.suggest()])
        >>> round(generator.best["x"])
        2
    """

    returns_id = True

    def __init__(
        self,
        vocs: Any,
        strategy: StrategyLike = "auto",
        *,
        max_iterations: int | None = None,
        max_evaluations: int | None = None,
        seed: int | None = None,
        asynchronous: bool | None = None,
        variables: Mapping[str, Real | Integer] | None = None,
    ) -> None:
        if not isinstance(variables, Mapping | None):
            raise InputError(f"variables must be a dict by name, not {short_repr(variables)}")
        self._finer = dict(variables or {})
        super().__init__(vocs)
        self.vocs = vocs
        self._strategy = as_strategy(strategy)
        self._asynchronous = None if asynchronous is None else check_bool("asynchronous", asynchronous)
        self._elite: Elite[_Arrival] = Elite()
        self._suggested: list[_Suggestion] = []  # by _id
        self._out: dict[int, _Suggestion] = {}  # those with no result, unless given up for lost
        self._waiting: set[int] = set()  # the candidates that the optimizer has no result for
        self._arrivals: dict[int, _Arrival] = {}  # by the optimizer's id
        self._lacking: dict[int, _Arrival] = {}  # the results that came without some number, by _id
        self._optimizer = self._new_optimizer(max_iterations, max_evaluations, seed, bool(asynchronous))
        self._rng = np.random.default_rng([self._optimizer.seed, 1])

    def _validate_vocs(self, vocs: Any) -> None:
        self._translation = Translation(vocs, self._finer)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_lacking": {}} | state)
        if self.__dict__.pop("_budget", None):
            self._upgrade()

    def _upgrade(self) -> None:
        """Go on from a pickle of release 0.1, which kept spare and foreign points from its optimizer."""

        def outcome(trial: Any) -> HostResult:
            return HostResult((trial.result[0],), trial.result[1])

        self._finer, self._asynchronous, self._strategy = {}, False, self._optimizer.strategy
        self._validate_vocs(self.vocs)
        self._translation.limits = ()
        self._suggested = [
            _Suggestion(one.row, one.candidate, one.result and outcome(one)) for one in self._suggested
        ]
        self._out = {id: self._suggested[id] for id in self._out}
        elite = [_Arrival(point, trial.row, outcome(trial)) for trial, point in vars(self._elite)["results"]]
        self._elite, self._arrivals = Elite(), {}
        if (best := self._optimizer.best) and not elite[0].outcome.beats(
            HostResult(best.values, best.violation)
        ):
            self._keep(best.id, elite[0])
        else:
            self._add(elite[:1])
        for arrival in elite[1:]:
            self._elite.consider(arrival, arrival.outcome)

    @property
    def done(self) -> bool:
        """Is the strategy's budget spent, with all its results ingested?"""
        return self._optimizer.done

    @property
    def best(self) -> Point | None:
        """The best result ingested, feasible first; `None` until some evaluation has succeeded.

        With several objectives it raises `InputError`: use `front`.
        """
        best = self._optimizer.best
        arrival = None if best is None else self._arrivals[best.id]
        return None if arrival is None or arrival.outcome.failed else dict(arrival.point)

    @property
    def front(self) -> list[Point]:
        """The feasible results that no other dominates, from the best in the first objective to the worst."""
        return [dict(self._arrivals[one.id].point) for one in self._optimizer.front]

    def suggest(self, num_points: int | None = None) -> list[Point]:
        """Points to evaluate, each a dict of the variables, the constants and an `_id`.

        Args:
            num_points: Exactly how many. If the strategy has too few ready, spare points make up the rest.
                By default, those that are ready, which may be none; in an asynchronous run, one.

        Raises:
            InputError: Points are wanted, and the generator is `done`.
        """
        if num_points is not None:
            if not (num_points := check_int("num_points", num_points)):
                return []
            if self.done:
                raise InputError(
                    f"there are no more points: the budget is spent after {len(self._suggested)}, "
                    "so stop the host no later than at max_evaluations"
                )
            if not self._suggested and self._asynchronous is None:
                self._prefer_asynchronous()
        fresh = []
        with contextlib.suppress(Finished, ResultsPending):
            batch = self._optimizer.ask(num_points)
            fresh = [_Suggestion(row, id) for id, row in zip(batch.ids, batch.x, strict=True)]
            self._waiting.update(batch.ids)
        if num_points is not None:
            fresh += self._overdue(num_points - len(fresh))
            fresh += [_Suggestion(self._spare()) for _ in range(num_points - len(fresh))]
        numbered = dict(enumerate(fresh, start=len(self._suggested)))
        self._suggested += fresh
        self._out |= numbered
        return [self._translation.point(one.row) | {"_id": id} for id, one in numbered.items()]

    def ingest(self, results: Iterable[Point]) -> None:
        """Take evaluated points, in any order.

        Args:
            results: A dict for each point, with its objectives and constraints. It also has the `_id` from
                `suggest` or, if it comes from elsewhere, its variables. An objective that is `None` or `NaN`
                is a failure. Such a constraint is not measured yet, and may follow under the same `_id`.

        Raises:
            InputError: A result is not acceptable. Nothing is changed then.
        """
        answers: dict[int, _Arrival] = {}
        others: list[_Arrival] = []
        completions: dict[int, _Arrival] = {}
        for point in results:
            if not isinstance(point, Mapping):
                raise InputError(
                    f"ingest takes a list of dicts, one for each point, not of {short_repr(point)}"
                )
            if late := self._completion(point, self._lacking, answers, completions):
                (answers if late[0] in answers else completions)[late[0]] = late[1]
                continue
            outcome, (id, row) = self._translation.outcome(point), self._identify(point, answers)
            if row is None:  # outside the space
                continue
            arrival = _Arrival(dict(point), row, outcome)
            if id is None:
                others.append(arrival)
            elif (earlier := self._result_of(id, answers, completions)) is None:
                answers[id] = arrival
            elif earlier != outcome and not (earlier.failed and outcome.failed):
                if not _is_from_xopt(point):
                    raise InputError(
                        f"_id {id} was already ingested with another result, which cannot be changed"
                    )
                others.append(arrival)

        for id, arrival in answers.items():
            if not self._answer(id, arrival):
                others.append(arrival)
        self._add(others)
        for id, arrival in completions.items():
            self._complete(id, arrival)

    def add_data(self, data: Any) -> None:
        """Take the results of an earlier run. Xopt calls this with its `data`.

        Args:
            data: A pandas data frame with a row for each point. Its column `_id` is not used.
        """
        if data is not None:
            self.ingest([row | {"_id": None} for row in data.to_dict(orient="records")])

    def _identify(self, point: Point, taken: Mapping[int, object]) -> tuple[int | None, Floats | None]:
        """The `_id` of the suggestion that a result answers, if any, and the row where it was evaluated."""
        given = point.get("_id")
        if given is None or (isinstance(given, float) and math.isnan(given)):  # as in a table's empty cell
            row = self._translation.row(point)
            alike = (id for id, one in self._out.items() if row is not None and (one.row == row).all())
            return next((id for id in alike if id not in taken), None), row
        id = check_int("_id", given, -(2**63), 2**63)
        if 0 <= id < len(self._suggested):
            suggestion = self._suggested[id]
            row = self._translation.row(self._translation.point(suggestion.row) | point)
            # A measured setting may lie just outside the space. The suggestion still needs its answer.
            return id, suggestion.row if row is None and suggestion.result is None else row
        if _is_from_xopt(point):
            return None, self._translation.row(point)
        raise InputError(f"_id {id} was not suggested here: leave _id out of points from elsewhere")

    def _result_of(self, id: int, *arrived: Mapping[int, _Arrival]) -> HostResult | None:
        return next((some[id].outcome for some in arrived if id in some), self._suggested[id].result)

    def _completion(self, point: Point, *arrived: Mapping[int, _Arrival]) -> tuple[int, _Arrival] | None:
        """The `_id` and the whole result, if the point agrees with an earlier one that lacked a number."""
        id: Any = point.get("_id")
        known = arrived if isinstance(id, numbers.Real) else ()
        found = [some[id] for some in known if id in some]
        if not found or (not found[0].outcome.failed and id not in self._lacking):
            return None
        whole = self._translation.completed(found[-1].point, point)
        if whole is None:
            return None
        return int(id), _Arrival(whole, found[-1].row, self._translation.outcome(whole))

    def _complete(self, id: int, arrival: _Arrival) -> None:
        earlier, self._suggested[id].result = self._lacking[id], arrival.outcome
        self._lacking[id] = arrival
        for trial in [trial for trial, one in self._arrivals.items() if one is earlier]:
            self._optimizer.tell([trial], [self._translation.outputs(arrival.point)])
            self._arrivals[trial] = arrival
        if earlier.outcome.failed:
            self._elite.consider(arrival, arrival.outcome)

    def _answer(self, id: int, arrival: _Arrival) -> bool:
        """Close a suggestion. False if the optimizer does not wait for it, as for a spare point."""
        self._out.pop(id, None)
        suggestion = self._suggested[id]
        suggestion.result = arrival.outcome
        if arrival.outcome.failed:
            self._lacking[id] = arrival
        if suggestion.candidate is None or suggestion.candidate not in self._waiting:
            return False
        self._waiting.remove(suggestion.candidate)
        if (arrival.row != suggestion.row).any():  # the host has rounded it, or set it otherwise
            move(self._optimizer, suggestion.candidate, arrival.row)
        self._optimizer.tell([suggestion.candidate], [self._translation.outputs(arrival.point)])
        self._keep(suggestion.candidate, arrival)
        return True

    def _add(self, arrivals: list[_Arrival]) -> None:
        if arrivals:
            results = [self._translation.outputs(one.point) for one in arrivals]
            ids = self._optimizer.add([one.row for one in arrivals], results)
            for id, arrival in zip(ids, arrivals, strict=True):
                self._keep(id, arrival)

    def _keep(self, id: int, arrival: _Arrival) -> None:
        if id not in self._arrivals:
            self._arrivals[id] = arrival
            self._elite.consider(arrival, arrival.outcome)

    def _new_optimizer(
        self, iterations: int | None, evaluations: int | None, seed: int | None, asynchronous: bool
    ) -> Optimizer:
        translation = self._translation
        return Optimizer(
            translation.space,
            self._strategy,
            max_iterations=iterations,
            max_evaluations=evaluations,
            seed=seed,
            x0=translation.default,
            asynchronous=asynchronous,
            objectives=len(translation.signs),
            limits=translation.limits,
        )

    def _prefer_asynchronous(self) -> None:
        """Before the first suggestion, change to an asynchronous optimizer if the strategy loses nothing."""
        old = self._optimizer
        if not old.max_iterations and is_always_steady(self._strategy, len(old.space), old.max_evaluations):
            self._optimizer = self._new_optimizer(None, old.max_evaluations, old.seed, asynchronous=True)
            earlier, self._arrivals, self._elite = list(self._arrivals.values()), {}, Elite()
            self._add(earlier)

    def _overdue(self, most: int) -> list[_Suggestion]:
        """Repeats of the candidates that seem lost, since one lost result would hold up the strategy."""
        if not most:
            return []
        lost = [
            id
            for place, (id, one) in enumerate(self._out.items())
            if one.candidate in self._waiting
            and seems_lost(len(self._suggested) - id - (len(self._out) - place), len(self._out))
        ]
        return [_Suggestion(one.row, one.candidate) for one in map(self._out.pop, lost[:most])]

    def _spare(self) -> Floats:
        encoding = settings_of(self._optimizer).encoding
        elite = [encoding.encode(one.row) for one in self._elite.items]
        return encoding.decode(spare_point(elite, encoding.low, encoding.high, self._rng))


def _is_from_xopt(point: Point) -> bool:
    """Xopt keeps `_id` as a column: in an earlier run's data, and in each row of a repeated measurement."""
    return "xopt_error" in point
