"""The numbers that tune `auto`'s schedule and stages, for d variables.

They were tuned on bbob's instances 21 to 23. Those of refinement are in `local.settings`, and those of fits
in `fitting.settings`. A * marks a rule without which paired runs on bbob, the HVDC cases or a filter design
came out worse.
"""

# A small budget, which goes wholly to model-based search

SMALL_BUDGET, MAX_SMALL_BUDGET = 50, 500  # it is at most a·(d + 1), and at most b
MAX_MODELLED = 20  # with more variables, a space is wide, and the models get only a small budget
WIDE_BUDGET, MAX_WIDE_BUDGET = 8, 300  # in a wide space, a small budget is at most a·d, and at most b
MAX_WIDE = 60  # with more variables, no budget is small

# The opening, which is the first stage of a larger budget

OPENING_LENGTH = 20  # the models get so many times d evaluations
MAX_OPENING_WORK = 1200  # they get at most this over d, which keeps their computing time to about a second
HANDOVER = 2.5  # an opening shrinks gradually, until the budget is so many times the small one
MANY_WORKERS = 2  # times d: more workers than that serve the models better than refinement's chain of steps
PARALLEL_LENGTH, MAX_PARALLEL_LENGTH = 75, 750  # with many workers, an opening is a·d long, and at most b
MAX_PARALLEL_SHARE = 0.25  # it then takes at most this share of the budget
RESULTS_FOR_A_SHAPE = 30  # times d: after so many results, refinement starts from the models' curvature
SAMPLE_SIZE = 8  # so many random points open a run that uses no models

# Refinement of the best result

MAX_REFINEMENT_STEPS = (100, 20)  # after about a + b·d steps, the other methods get a turn
FINAL_RESERVE = 20  # * times d + 1: the last evaluations refine the best result, if it is not refined yet
MAX_FINAL_SHARE = 0.1  # that reserve is at most this share of the budget
MIXED_RESERVE = 16  # * times r + 1: the reserve of a small budget, for r real variables beside other kinds
MAX_MIXED_SHARE = 0.5  # there is no such reserve if it would be more than this share of the budget
NEAR_BEST = 0.01  # of each range: central differences so near the best result show that it was refined
SAME_POINT = 1e-11  # of each range: a better result so near a refined one needs no refinement

# Any stage

MIN_STAGE_LENGTH = 4  # times d: a stage that has proposed fewer when a refinement ends begins anew
MAX_REPEATS = 100  # a stage ends once it has proposed so many more tried designs than untried ones
NEARBY_TRIES = 4  # a repeat is moved so many times, each time further, before a random design takes its place

# Search along each variable. A pass tries one more position of each.

RANDOM_PASSES = 2  # the first passes are random, and the next two try the bounds
PATIENCE, MAX_PASSES = 4, 20  # it ends after a passes without a gain, or after b in all
SEPARABLE_PATIENCE, SEPARABLE_MAX_PASSES = 40, 150  # * the same, if the variables' effects add up
SEPARABLE_TOLERANCE = 0.01  # effects add up if their sum predicts a joint move to within this share
PASSES_TO_A_JOIN = 4  # * every so many passes, the best positions of all variables are tried together
AXIS_RESOLUTION = 1e-3  # a gain counts if it exceeds this share of the lower quartile of a variable's effects

# Refinement from other starts

STARTS_LENGTH = 60  # evaluations, times d + 1
CONSTRAINED_STARTS_LENGTH = 80  # the same under separate constraints, which no other stage uses
STARTS_SHARE = 0.5  # they come before the first refinement's last digits if this share of them is affordable
NEARLY_CONVERGED = 1e-3  # * of the value: a descent whose recent steps gain less has only last digits left
NEW_BASIN = 5  # such a descent goes on only if it leads the earlier best by so many times that gain

# CMA-ES and L-SHADE

MIN_HORIZON = 1000  # times d: the evaluations that a run plans for, if the budget has them
CMA_GROWTH, LSHADE_GROWTH = 2, 1.5  # later runs plan for so many times the evaluations so far
CMA_GENERATIONS = (100, 15)  # a run takes about a + b·d generations to converge
FIRST_POPULATION = 2  # times Hansen's default, which suits a single basin; refinement deals with those
MAX_POPULATION = 2000  # however many candidates are out, since an update holds population × d² numbers
NOISY_GROWTH = 2  # with noise, the population is at least this times the root of the evaluations so far
SIGMA = 0.2  # the first step size, as a share of each variable's range
MAX_CMA_VARIABLES = 100  # with more, adapting a covariance takes too long
