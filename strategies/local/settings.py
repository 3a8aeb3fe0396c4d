"""The numbers that tune `local`, polish, and every refinement that another strategy runs.

Lengths are shares of each variable's range. A * marks a rule without which paired runs on bbob, the HVDC
cases or Moré and Wild's problems came out worse. Halving or doubling the numbers of the noise and of the
differences changed little.
"""

# Starts

FIRST_SAMPLE = 4  # the first refinement starts from the best of so many points
MAX_REFINEMENTS = 16  # that run side by side, to keep many workers busy
POLISH_STARTS = 4  # polish tries so many further starts
POLISH_RESERVE = 4  # a further start needs a budget of so many times the costliest one so far

# Giving up a descent

STAGNATION_WINDOW = 4  # the gains of so many steps are judged together
STEPS_AFTER_A_MOVE = 6  # after a stepped variable has moved, the descent must catch up within so many steps
MAX_GAP_AFTER_A_MOVE = 10  # * and it may trail by at most so many times the predicted gain of a step

# Sizes

MAX_VARIABLES = 1000  # a descent moves a random choice of so many, since its matrices are dense
MAX_GROUPS = 500  # with more groups of kinks, a descent treats the objective as smooth
MAX_CUTS = 30  # cutting planes that stand for the run's rules in one step

# Spare points, which use idle workers and stand in for results that are late

SPARE_FACTOR, MAX_SPARES = 3, 24  # a request that needs k points holds at most a·k + b
SPARE_SPACING = 2  # the distance of a gradient's spare point, in spacings
SPARE_LENGTH, SPARE_SPREAD = 0.7, 1.2  # the median of spare step lengths, and their logarithm's deviation
MIN_TRIALS = 4  # a batch of the line search that has spares waits for so many results

# Noise. A probe measures its standard deviation along a short line.

PROBE_SPANS = (1e-9, 2e-4, 6e-3, 0.15)  # the second comes first; the next is tried if most results are equal
EXACT = 1e-10  # an error under this share of a function's size and slope is that of floating point
NOISE_EXPONENT = 0.75  # * between probes, the objective's error falls as this power of its size
NOISE_MARGIN = 2  # * steps aim so many deviations inside each constraint, to keep the true one too
NOISE_GAIN = 0.5  # a step that gains less than so many deviations has stalled
FINER = 10  # after a second stall, a descent goes on only if the finest probe finds so many times less noise
NOISE_FLOOR = 3  # another result is clearly better if it gains so many deviations

# Finite differences

FORWARD_SPACING, CENTRAL_SPACING = 2, 10  # times √(noise / curvature)
MIN_SPACING, MAX_SPACING = 1e-11, 0.1
WIDENING = 30  # a spacing grows by this factor if it has left every result unchanged in two gradients

# The estimate of the Hessian

FIRST_STEP = 0.1  # the first Hessian is scaled to give a step of this length
MIN_CURVATURE = 1e-3  # * a first step that finds under this share of that Hessian's curvature is ignored
UNEXPLORED_CURVATURE = 0.03  # * across the first step, as a share of the curvature along it
SHAPED_CURVATURE = 0.3  # the same, if a model has shown the shape of the Hessian
MIN_SCALING = 0.1  # * the least factor by which a step that finds little curvature scales the Hessian down
DAMPING = 0.2  # an update keeps at least this share of the curvature along its step

# The line search

MAX_STEP, MIN_STEP = 0.5, 1e-13
MIN_GAIN = 1e-14  # a step that gains less than this share of the merit has stalled
LENGTHS = (1, 2.5, 0.35, 0.1, 6, 0.6, 0.03, 1.6)  # multiples of the full step; the first batch takes a few
WIDER_ABOVE = (8, 20, 50)  # past each of these numbers of variables, a batch tries one more length
EXTRAPOLATION = 1.8  # * longer trials follow if a parabola puts the minimum at so many times the longest
MAX_BATCHES = 24
MAX_CORRECTIONS = 4  # second-order corrections of one trial
MAX_BRACKETS = 4  # * batches after the first acceptable trial, to get past a kink
ARMIJO = 1e-4  # a trial must bring at least this share of its predicted gain
GOLDSTEIN = 0.9  # a shortened trial that brings more than this share has stopped short of the minimum
MIN_WEIGHT = 0.01  # of infeasibility in the merit, times the objective's slope; a large one makes steps crawl
MARGIN = 1e-11  # steps aim so far inside each constraint, to end strictly feasible
