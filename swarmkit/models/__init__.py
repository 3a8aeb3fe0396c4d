"""Statistical models of results. None of it is public.

There is one Gaussian process, used in two ways. A search steers by its likeliest hyperparameters, through
`posterior`. What is stated to a user is averaged over their uncertainty, through `outputs` and `ensemble`.

- `features`: coordinates as the inputs of a model. `subsets`: which of many results it takes.
- `penalties`: values that stand for a failure.
- `constraints`, `censoring`: the data of the constraints' models.
- `kernel`, `warping`, `priors`: what is assumed of the inputs, the outputs and the hyperparameters.
- `gaussian_process`: predictions. `fitting`: the likeliest hyperparameters.
- `curvature`: a metric that follows the Hessian.
- `chances`, `selection`: how likely a noisy result's design is feasible, and which to advise.
- `acquisition`: expected improvement, and the chance of feasibility.
- `taylor`: a local model of many residuals, for fits.
- `threads`: linear algebra on one thread.

Here and in the strategies, SciPy's parts are named in full where they are called, so that they load only
then. Commands that merely open a study start a second sooner for it.
"""
