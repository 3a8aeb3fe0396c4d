"""The numbers that tune `local`, polish, and every refinement that another strategy runs.

Lengths are shares of each variable's range. A number marked * matters: with its rule switched off, small
samples of bbob, the HVDC cases or Moré and Wild's problems came out worse. Halving or doubling those of the
noise and the differences changed little.
"""

# Starts

FIRST_SAMPLE = 4  # the first refinement starts from the best of so many points
MAX_REFINEMENTS = 16  # side by side, to keep many workers busy
POLISH_STARTS = 4  # more starts that polish tries,
POLISH_RESERVE = 4  # while the budget left is so many times the dearest start's cost
STAGNATION_WINDOW = 4  # a start is given up if so many steps together gain too little

# Moves in the stepped variables. A move is given up if its descent has not caught up

STEPS_AFTER_A_MOVE = 6  # after so many steps,
MAX_GAP_AFTER_A_MOVE = 10  # or is behind by so many times the predicted gain of a step

# Sizes

MAX_VARIABLES = 1000  # of more, a descent moves a random choice, since its matrices are dense
MAX_GROUPS = 500  # of more groups of kinks, all stay in the objective
MAX_CUTS = 30  # planes that stand for the run's rules in one step

# Spare points, for workers that would else be idle

SPARE_FACTOR, MAX_SPARES = 3, 24  # a request holds at most a times the points that it needs, and b more
SPARE_SPACING = 2  # the distance of a spare difference, in spacings
SPARE_LENGTH, SPARE_SPREAD = 0.7, 1.2  # the median of spare lengths, and the deviation of their logarithm
MIN_TRIALS = 4  # with spares, a batch of the line search waits for so many results

# Noise

PROBE_SPANS = (1e-9, 2e-4, 6e-3, 0.15)  # the second comes first; the next is tried if most results are equal
EXACT = 1e-10  # an error under this share of a function's size and slope is that of floating point
NOISE_EXPONENT = 0.75  # * between probes, the objective's error falls as this power of its size
NOISE_MARGIN = 2  # * steps aim so many deviations inside each constraint, to keep the true one too
NOISE_GAIN = 0.5  # a step that gains less than so many deviations has stalled
CLEAR_GAIN = 20  # a descent has recovered from a stall once it has gained so many times that
FINER = 10  # after a second stall it goes on only if the finest probe finds so many times less noise
NOISE_FLOOR = 3  # another result is clearly better if it gains so many deviations

# Differences

FORWARD_SPACING, CENTRAL_SPACING = 2, 10  # times √(noise / curvature)
MIN_SPACING, MAX_SPACING = 1e-11, 0.1
WIDENING = 30  # the factor on a spacing that the simulator has not seen, twice running

# Curvature

FIRST_STEP = 0.1  # the length of a step that knows no curvature
MIN_CURVATURE = 1e-3  # * a step that finds under this share of the curvature so assumed has shown none
UNEXPLORED_CURVATURE = 0.03  # across the first step, as a share of the curvature along it
SHAPED_CURVATURE = 0.3  # the same, if a model has shown the shape of the Hessian
MIN_SCALING = 0.1  # * a step that finds less curvature than estimated scales the estimate by this at least
DAMPING = 0.2  # an update keeps at least this share of the curvature along its step

# The line search. Its lengths are multiples of the full step.

MAX_STEP = 0.5
MIN_STEP = 1e-13
MIN_GAIN = 1e-14  # a step that gains less than this share of the merit has stalled
LENGTHS = (1, 2.5, 0.35, 0.1, 6, 0.6, 0.03, 1.6)  # the first trials; a narrow search takes only the first few
WIDER_ABOVE = (8, 20, 50)  # past each of these numbers of variables, a batch tries one more length
MAX_BATCHES = 24
MAX_CORRECTIONS = 4  # second-order corrections of one trial
MAX_BRACKETS = 4  # * batches after the first acceptable trial, to get past a kink
ARMIJO = 1e-4  # a trial must bring at least this share of its predicted gain
GOLDSTEIN = 0.9  # a shortened trial that brings more than this share has stopped short of the minimum
MIN_WEIGHT = 0.01  # of infeasibility in the merit, by the objective's slope; a large one makes steps crawl
MARGIN = 1e-11  # steps aim so far inside each constraint, to end strictly feasible
