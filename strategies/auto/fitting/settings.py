"""The numbers of the least-squares search. Lengths are shares of the variables' ranges.

They were tuned on Moré and Wild's problems and on half of NIST's.
"""

MAX_VARIABLES = 100
"""With more, a fit is searched as any other problem."""
STAGE_LENGTH = 200
"""After so many times n + 1 evaluations, for n variables, the other methods get their turns."""
MAX_REMEMBERED = 1000
"""A state keeps the coordinates of so many results. The record keeps their residuals."""
MAX_DESCENTS = 8
"""So many descents run side by side if there are workers for them."""

PROBE = 0.1
"""The first step along each variable."""
FIRST_RADIUS = 0.2
MAX_RADIUS = 2.0
MIN_RADIUS = 1e-13
GOOD_RATIO, POOR_RATIO = 0.7, 0.1
"""Shares of the predicted decrease. A good step widens the trust region, and a poor one narrows it."""
GROWTH, SHRINKAGE = 2.0, 0.5
"""The next radius is the step's length times one of these."""
MAX_POOR_STEPS = 2
"""After so many poor steps in a row, a geometry point improves the model."""
FIT_ITERATIONS = 6
"""Steps of the hyperparameters' fit for each proposal. It goes on from the last fit."""
MAX_ROUNDINGS = 5
"""The real variables are solved for again at so many roundings of a step's integers, since each is slow."""
MARGIN = 1.0
"""A step aims so many of the model's standard errors inside each limit."""
SPACINGS, SHORTEST_SPACING, LONGEST_SPACING = 6, 0.3, 0.1
"""Geometry points are sought at a distances, from the share b of the radius up to at least c."""
NOISE_ALLOWANCE = 2.0
"""A step that misses its prediction by less than so many times the noise does not narrow the region."""
RANDOM_DIRECTIONS = 10
"""Geometry points are sought along so many random directions, besides the least known ones."""

TOLERANCE = 1e-10
"""A relative decrease that is no progress."""
NOISE_SHARE = 0.1
"""A decrease of less than this share of the value's noise is no progress either."""
PATIENCE, TRAILING_PATIENCE = 4, 1
"""A descent that leads, or trails, is judged by its gain over so many times n + 2 results."""
NOISY_PATIENCE = 20
"""The same for the leading descent with `noisy=True`, where further results still sharpen the answer."""
RESOLVED = 30.0
"""A converged descent ends at once if its slopes are so many times their errors, as standard errors need."""
SAME_BASIN = 0.02
"""A descent that comes so near to the end of an earlier one, and is no better, has found it again."""
