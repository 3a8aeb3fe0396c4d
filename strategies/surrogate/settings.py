"""The numbers that tune `surrogate`, for d variables. Distances are in the unit cube.

They were tuned on instances 11 and 12 of bbob and bbob-mixint. The models' priors are in `models.priors`.
"""

# The initial design

EXTRA_POINTS = 3  # it has d and so many points
MAX_LISTED_DESIGN = 5  # but on a list of candidates, whose many columns often say the same, at most so many
FIRST_SPAN = 0.15  # the first point lies in this middle share of each range,
HYPERCUBE_SPAN = 0.5  # and the others in this one
FEW_LEVELS = 5  # a variable with no more values uses all of its range
MAX_OPTIONS, MAX_OPTIONS_SHARE = 100, 1 / 3  # to try every option, it grows up to this size and budget share
MAX_OPTION_DRAWS = 1000  # random designs show which options the rules allow
DRAWS_PER_DESIGN, MAX_DRAWS = 30, 50_000  # random draws in the search for the last untried designs or options

# The results that are kept and modelled

MAX_FITTED = 260  # in one model; a quadratic in 20 variables has 231 terms
MAX_GLOBAL = 120  # in the global model
MIN_GAP = 0.02  # a result this near to a better one tells the global model nothing new
SPARE_SHARE = 0.2  # the archive keeps this share more than the local model takes, since the centre moves
TRIM_SLACK = 30  # it is trimmed once it has so many too many
MAX_COMPARED = 1000  # of more results, only a regular sample is searched for those to keep
MAX_EXPECTED = 64  # so many pending candidates enter the model at its own prediction (the kriging believer)
RESULTS_PER_STEP = 60  # a refit waits for one more new result for every so many that the model has
MAX_FIT_STEPS, GLOBAL_FIT_STEPS = 8, 2  # Newton steps of one fit

# The trust region

FIRST_RADIUS = 0.15  # times √d
MIN_RADIUS = 1e-11  # a descent with a smaller region has converged
MIN_RESTART_RADIUS = 1e-3
SHRINKING = 0.25  # a step that fails lowers the logarithm of the radius by this over √d,
BATCH_EXPONENT = 0.7  # and n that fail in one batch count as n to this power
GROWTH = 1.8  # after a success, the radius is at least so many times the step
METRIC_RATE = 0.2  # how much of the way to the Hessian the metric moves with each result
PATIENCE = (10, 3)  # a + b·d: a descent ends after so many steps without progress,
PATIENCE_BEHIND = (6, 1)  # or so many if an earlier one did better
MIN_SHARE_OF_VIOLATION = 1e-3  # progress of an infeasible descent cuts its violation by this share
MIN_SHARE_OF_GAP = 0.02  # progress of a descent that is behind gains this share of the gap
MAX_VISITED = 60  # starts and ends of descents that new ones keep away from

# Steps minimise the mean less kappa standard deviations.

LOCAL_KAPPA = 3  # so large a one also keeps the results well spread for the model, as geometry steps do
FINAL_KAPPA = 1  # in its place near the end of the budget,
FINAL_LENGTH, MAX_FINAL_SHARE = 3, 0.2  # which is its last 3·d evaluations, but at most this share
GLOBAL_KAPPA = 1.5
GLOBAL_SHARE, LATER_GLOBAL_SHARE = 0.2, 0.3  # of the steps: before the first restart, and after it
CAUTION = 0.5  # a constraint must be expected to hold by so many standard deviations
FAILURE_CAUTION = 1.5  # the same for failures; at 0.5, half of the steps along their edge fail

# The search of the models

POOL = 60  # random points that are compared for each candidate
MAX_SOLVED = 8  # of one request, so many candidates get SLSQP; the others are the best of random points
SOLVER_ITERATIONS = 20
RULE_SPACING = 1e-5  # of the finite differences of rules that are not linear, as a share of the radius
GLOBAL_STEP = 0.25  # the standard deviation of a global step in one variable
MAX_CHANGES = 0.7  # a random step changes at most so many choices on average, and moves so many integers
WIDE_POOL = 300  # in place of POOL without a trust region; a third is uniform
WIDE_STEPS = (0.01, 0.4)  # the others lie around the best, at standard deviations between these
MAX_SCORED = 3_000_000  # rows of a list times results: of a longer list, one request scores only a part
SHORTLIST = 500  # so many of its best rows are scored again for each candidate

# Steps from an estimated incumbent. These were tuned on `TUNING` in benchmarks/lab_problems.py.

ESTIMATED_FIT_STEPS = 5
NEGLIGIBLE_NOISE = 0.03  # of the typical gap to the best value: with less noise, descents run as without any
# After a revision, a descent waits until the space has as many results as lie outside it,
OUTSIDE_LENGTH = 2  # or this multiple of the initial design's size
LEADERS = 20  # so many of the best designs contend to be the incumbent
INCUMBENT_CHANCE = 0.7  # it has this chance of being feasible, if any design has
MIN_INCUMBENT_CHANCE = 0.2  # below this, only feasibility is sought
SAFE_KAPPA = -0.5  # of two designs that look equal, the better known one leads
LISTED_KAPPA, LISTED_CHANCE = 1, 0.3  # a list is ranked by this bound, among rows so likely to be feasible
EXPLORATION = 2  # with noise, deviations count so many times: the likeliest model is too sure of itself
COPY_DISCOUNT = 0.3  # with noise, each copy that is out multiplies a design's acquisition by this
CONFIRMING_SHARE, MAX_CONFIRMATIONS = 1 / 8, 24  # the end of a noisy run's budget, which confirms the best
CONFIRMING_CHANCES = (0.95, 0.85, 0.99)  # of being feasible, for its designs in turn
