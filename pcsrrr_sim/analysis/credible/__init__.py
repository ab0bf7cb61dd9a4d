"""Credible sets of predictors, from a Bayesian model of their own: arrays in, arrays out.

``docs/credible-sets.md`` derives what these modules compute. Start at ``sets.py``.
"""
