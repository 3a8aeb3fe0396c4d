"""The numbers that tune the search for a front.

Gains are in units in which the front reaches from 0 to 1 in each objective. The step sizes that define an
operator stand with it, in `variation`.
"""

# The schedule

SMALL_BUDGET = 500  # up to this budget, all candidates after the first sample come from the models
LARGE_BUDGET = 2500  # from this budget on, the search begins with its full breadth
MAX_HORIZON = 30_000  # the horizon is the budget, but at most this
SAMPLE_SHARE, MAX_SAMPLE = 0.05, 100  # the first sample's share of the budget, and its largest size
MODELS_FROM = 0.3  # the share of the horizon after which models are used,
ENDS_FROM = 0.4  # after which the front's ends are first solved for,
BROAD_UNTIL = 0.5  # and after which the population is narrow
ENDING_FROM = 0.85  # the share of the budget after which no descent between the ends begins
NARROW_POPULATION, BROAD_POPULATION = 40, 140
ROUNDS, MIN_ROUND, MAX_ROUND = 150, 4, 100  # about so many rounds make the budget, within these sizes

# The archive

# Without the unconstrained front, some runs on the problems MW1 and MW10 end far behind.
MAX_FRONT, MAX_UNCONSTRAINED, MAX_RECENT = 400, 30, 300  # results kept for each of these reasons
MAX_AT_ONCE = 500  # more new results are taken in by parts, since thinning a front takes quadratic time
MAX_CONSTRAINTS = 32  # of more constraints, each result keeps only its largest
REFERENCE = 1.15  # the reference point of hypervolumes
MIN_TRADE_OFF = 0.002  # a point that gains less than this share of what it loses does not widen the scale
MIN_EXTENT = 0.3  # of the scale, as a share of the way from the ideal point to the population's median
NICHES_IN_A_PLANE, NICHES = 17, 30  # with two objectives, and with more

# Credit assignment

MEMORY = 200  # about so many evaluations count towards a credit,
MEMORY_PER_VARIABLE = 10  # and so many for each variable towards the credit of the variables
PRIOR_USES = 2  # each alternative counts as having had so many more uses, with the average reward
GREED = 2  # an alternative's chance is proportional to this power of its reward per evaluation
MIN_VARIATION_SHARE, MIN_MODEL_SHARE, MAX_MODEL_SHARE = 0.3, 0.05, 0.5  # of the candidates
# The least share of each operator. Leaving a local front pays too seldom to show in a credit.
MIN_OPERATOR_SHARE, MIN_UNIFORM_SHARE, MIN_SBX_SHARE = 0.015, 0.15, 0.4
UNIFORM_VARIABLES = 0.6  # the share of one-variable mutations that ignore the credit
# The least shares of parents from the front, the population, the niches and the unconstrained front
NARROW_GROUP_FLOORS, BROAD_GROUP_FLOORS = (0.01, 0.4, 0.04, 0.15), (0.01, 1.24, 0.4, 0.3)
INFEASIBLE_GROUP_FLOOR = 0.6  # of the unconstrained front, while no result is feasible

# Variation

NICHE_MATES = 0.07  # the share of far mates that come from the niches
RECENT_MATES = 200  # so many of the latest results may be a family's `recent`
MAX_AVERAGED = 16  # neighbours that make a family's centroid
# Halfway steps help where there are local fronts, and cost a little where the optimum lies on a bound.
CLIPPED_SHARE = 0.2  # of the children outside the box; the others go halfway from their parent to the bound
INHERITED_OPTIONS = 0.25  # the chance that a choice takes a mate's option

# Models

MIN_POINTS, MAX_POINTS = 4, 100  # the results that a model is fitted to
MAX_VARIABLES = 100  # with more, no models are used
INNER_SHARE = 2 / 3  # parents are among this share of a model's results, counted from its centre
MAX_CHILDREN = 100  # asked of one model, which would know too little of more
MAX_LISTED = 5000  # rows of a list of candidates that one request scores
BROOD = 8  # children of one parent that are tried on the models in each generation
SPARE_PARENTS = 6  # so many more are bred than candidates are wanted
KAPPA = 0.5  # a value is taken to be so many standard deviations better than predicted
GAIN_SOFTNESS = 0.002  # the width of the softplus that keeps a gain positive
FAIR_CHANCE = 0.3  # of being feasible, with which a predicted point counts as part of the front
REPAIR_STEPS = 3  # Newton steps that move a child onto the constraints,
MARGIN = 0.5  # so many standard deviations inside each,
REPAIR_DAMPING = 1e-6  # with this damping, since constraints may contradict each other,
MIN_LEVELS = 5  # in the variables with more than so many values
SHARE_OF_A_REQUEST = 0.6  # above a small budget, models give this share of a request's candidates, or none
REFITS = 30  # of their hyperparameters, over the horizon
SMALL_BUDGET_EFFORT, EFFORT = (2, 8), (1, 2)  # a refit's Newton steps, and the generations bred on the models

# Descents

ENDS_SHARE = 0.3  # the most of the horizon that one descent to each end may take in all
MIN_STEPS, MIN_STEPS_LEFT = 12, 6  # a descent begins only if that share, and the budget, afford so many
MIN_GAIN = 1e-4  # a descent ends once its recent steps gain less
SIDE_WEIGHT = 1e-4  # of the other objectives at an end, so that the end is not dominated
SUM_WEIGHT = 0.01  # of the sum beside the largest term, for the same reason
LEVERAGE = 5  # a descent's gain counts so many times, since evolution then spreads it along the front
RATE_DECAY = 0.25  # with each descent between the ends, earlier ones' gains count by this factor less
