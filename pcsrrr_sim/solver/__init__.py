"""The one solver behind all five methods: arrays in, arrays out.

``docs/method.md`` derives what these modules compute. Coefficients are held
transposed here, a column for each predictor, so that loops run along predictors.
"""

REVISION = 5  # raise it when a change alters results, so that studies never mix old and new
