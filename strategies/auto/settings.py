"""The numbers that tune `auto`'s schedule and stages, for d variables.

They were tuned on bbob's instances 21 to 23. Those of refinement are in `local.settings`. A number marked *
matters: with its rule switched off, a small sample of bbob, an HVDC case or the filter came out worse.
"""

# Refinement of the best result

MAX_REFINEMENT_STEPS = (100, 20)  # a + b·d: after about so many, the other methods get a turn
FINAL_RESERVE = 20  # * times d + 1: the last evaluations refine the best result, if it is not refined yet,
MAX_FINAL_SHARE = 0.1  # but take at most this share of the budget
MIXED_RESERVE = 16  # * in its place, times r + 1, in a small budget with r real variables among others,
MAX_MIXED_SHARE = (
    0.5  # if that is no more than this share. There the models are slow to find the last digits.
)
NEAR_BEST = 0.01  # of each range: central differences so near the best result show that it was refined
SAME_POINT = 1e-11  # of each range: a better result so near a refined one needs no refinement

# Any stage

MIN_STAGE_LENGTH = 4  # times d: a stage that has proposed less when a refinement ends begins anew
MAX_REPEATS = 100  # a stage has converged once its repeated designs outnumber its new ones by so many
NEARBY_TRIES = 4  # a repeat is moved so many times, each time further, before a random design takes its place

# Search along each variable. A pass tries one more position of each.

RANDOM_PASSES = 2  # the first passes are random, and the next two try the bounds
PATIENCE, MAX_PASSES = 4, 20  # it ends after so many passes without a gain, or in all
SEPARABLE_PATIENCE, SEPARABLE_MAX_PASSES = 40, 150  # the same, if the variables' effects add up
SEPARABLE_TOLERANCE = 0.01  # to within this share
PASSES_TO_A_JOIN = 4  # every so many passes, the best positions of all variables are tried together
AXIS_RESOLUTION = 1e-3  # a gain counts from this share of the lower quartile of a variable's effects

# Refinement from other starts

STARTS_LENGTH = 60  # evaluations, times d + 1
CONSTRAINED_STARTS_LENGTH = 80  # the same under separate constraints, which no other stage uses
STARTS_SHARE = 0.5  # the first refinement makes way for them if the budget has this share of their length
NEARLY_CONVERGED = 1e-3  # * of the value: recent steps that gain less have shown how deep their basin is
NEW_BASIN = 5  # such a start has found another basin, and goes on, if it leads by so many times that

# CMA-ES and L-SHADE

MIN_HORIZON = 1000  # times d: the evaluations that a run plans for, if the budget has them
CMA_GROWTH, LSHADE_GROWTH = 2, 1.5  # later runs plan for so many times the evaluations so far
CMA_GENERATIONS = (100, 15)  # a + b·d: about what a run takes to converge
FIRST_POPULATION = 2  # times Hansen's default, which suits a single basin; refinement deals with those
MAX_POPULATION = 2000  # however many candidates are out, since an update holds population × d² numbers
NOISY_GROWTH = 2  # with noise, the population is at least this times the root of the evaluations so far
SIGMA = 0.2  # the first step size, as a share of each variable's range
MAX_CMA_VARIABLES = 100  # with more, adapting a covariance takes too long
MAX_GAP = 300  # a run ends once its results are so many times nearer to each other than to the best,
NARROW = 0.005  # and the shortest axis of CMA-ES is under this share of the box
