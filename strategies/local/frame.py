"""A descent's iterate, and the scaled coordinates that have their origin there."""

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.core.strategy import Search

from . import settings
from .line_search import Direction, direction_from
from .model import Layout, LinearModel
from .request import Request


@frozen(eq=False)
class Frame:
    """A *move* leads from `x` to another point, in shares of the moving variables' ranges."""

    x: Floats
    moving: Ints
    layout: Layout
    values: Floats
    """At `x`, by the layout."""

    @classmethod
    def at(cls, point: Observations, nearby: Observations, moving: Ints) -> "Frame":
        """The frame of one result. Those `nearby` show the size of the values."""
        layout = Layout.at(point, nearby)
        return cls(point.x[0], moving, layout, layout.values(point)[0])

    def moved_to(self, point: Observations) -> "Frame":
        return Frame(point.x[0], self.moving, self.layout, self.layout.values(point)[0])

    def moved(self, moves: Floats, search: Search) -> Floats:
        """The allowed points that these moves lead to."""
        points = self.x[None].repeat(len(moves), axis=0)
        points[:, self.moving] += moves * search.width[self.moving]
        return search.snap(points)

    def moves_to(self, points: Floats, search: Search) -> Floats:
        """The moves that lead to these points."""
        return (points - self.x)[:, self.moving] / search.width[self.moving]

    def values_at(self, request: Request) -> Floats:
        """The values at the request's points. One that was not evaluated counts as a failure."""
        values = np.full((len(request.points), len(self.values)), np.nan)
        if request.results is not None:
            values[request.answered] = self.layout.values(request.results)
        return values

    def known(self, request: Request, search: Search) -> tuple[Floats, Floats]:
        """The moves to those of the request's points that have values, and these values."""
        values = self.values_at(request)
        known = ~np.isnan(values[:, 0])
        return self.moves_to(request.points[known], search), values[known]

    def model(
        self, slopes: Floats, noise: Floats, previous: LinearModel | None, search: Search
    ) -> LinearModel:
        """The model around `x` with these slopes."""
        steepness, penalty = np.linalg.norm(slopes, axis=1), 0.0 if previous is None else previous.penalty
        if self.values[-1] > 0 and steepness[-1] > 0:  # so large that going downhill lessens the violation
            penalty = max(penalty, float(1.5 * steepness[0] / steepness[-1])) or 1.0
        lower, upper = (self.moves_to(bound[None], search)[0] for bound in (search.low, search.high))
        cuts = np.empty((0, len(self.moving) + 1))
        return LinearModel(self.layout, self.values, slopes, noise, steepness, penalty, lower, upper, cuts)

    def direction(self, model: LinearModel, hessian: Floats, search: Search) -> Direction | None:
        """The SQP step. While it breaks the run's rules, a cutting plane is added and it is solved again."""
        while (direction := direction_from(model, hessian)) and len(model.cuts) < settings.MAX_CUTS:
            allowed = self.moves_to(self.moved(direction.move[None], search), search)[0]
            push = direction.move - allowed
            rounding = np.linalg.norm(self.moves_to(self.x + np.spacing(self.x)[None], search))
            length = np.linalg.norm(push)
            if not length > 1e-6 * np.linalg.norm(direction.move) + 1e-12 + rounding:
                break
            cut = np.append(push, max(push @ allowed, 0)) / length
            model = evolve(model, cuts=np.vstack((model.cuts, cut)))
        return direction
