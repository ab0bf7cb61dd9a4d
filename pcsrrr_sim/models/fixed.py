"""The five methods at given values of their parameters."""

from dataclasses import dataclass, field
from typing import Any

from pcsrrr_sim.models.base import Regressor
from pcsrrr_sim.models.parameters import Settings
from pcsrrr_sim.solver.data.dataset import Dataset
from pcsrrr_sim.solver.path import Model
from pcsrrr_sim.solver.relax import Refit


@dataclass(kw_only=True, repr=False, eq=False)
class Fixed(Regressor):
    """The base of the estimators whose penalty is given."""

    lam: float = field(default=1.0, kw_only=False)

    def _select(
        self, dataset: Dataset, settings: Settings, base: Model, refits: list[Refit]
    ) -> tuple[Model, float, Refit | None]:
        return base, float(self.lam), refits[0] if refits else None


@dataclass(kw_only=True, repr=False, eq=False)
class PCSRRR(Fixed):
    """Principal component-guided sparse reduced-rank regression.

    Minimises, over C (p × rank) and D (q × rank) with DᵀD = I::

        ½‖Y - XCDᵀ‖² + lam·Σᵢ‖Cᵢ‖ + ½·theta·Σₖ tr(CₖᵀAₖCₖ)

    Aₖ charges each principal component of group k by its eigenvalue's gap from the first.

    Parameters
    ----------
    lam : float, default=1.0
        Weight of the group lasso. glmnet's ``lambda`` and scikit-learn's ``alpha`` are lam/n.
    theta : float, default=0.01
        Weight of the principal-component penalty.
    rank : int, optional
        At most min(p, q), which is the default.
    groups : array-like of shape (p,), mapping or list of lists, optional
        A label for each column, or each group's columns by position or name, which may
        overlap. A column in no group has the group lasso alone. Default: one group of all.
    null_space : {"free", "penalize"}, default="free"
        Whether directions in which a group does not vary are charged too.
    free_components : int, default=1
        How many leading components of each group go uncharged. The paper's method has 1.
    standardize : bool, default=False
        Penalise on the scale of unit variance (divisor n). ``coef_`` is on the scale of X.
    scale_y : bool, default=False
        Fit to responses of unit variance, so that each counts alike. ``coef_`` keeps y's units.
    unpenalized : list of int or str, optional
        Columns of X, such as age or batch, that are neither penalised nor bound by the rank.
    penalty_factor : array-like of shape (p,), optional
        Multiplies lam for each column, as in glmnet, but is not rescaled. At 0 a column is free of
        lam but still bound by the rank, and at ``inf`` it is left out.
    fit_intercept : bool, default=True
    relax : bool, default=False
        Refit the selected predictors with lam = 0.
    relax_theta : float, optional
        theta in that refit; by default the same.
    relax_free_components : int, optional
        Give that refit a penalty of its own: from each group's selected columns, with this
        many components free, and the null space charged.
    tol : float, default=1e-3
        The largest KKT violation, as a share of lam, that counts as converged.
    max_iter : int, default=1000
        Newton steps at each value of lam, over all rounds of filling missing responses.
    impute : {"mean"}, optional
        Take a NaN in X as its column's mean in the training rows, in ``predict`` too. With
        unpenalised columns, take it as what those predict.

    Attributes
    ----------
    coef_ : ndarray of shape (q, p), or (p,) for a 1-D y
    intercept_ : ndarray of shape (q,), or float
    C_, D_ : ndarray of shape (p, rank) and (q, rank)
        ``C_ @ D_.T`` is ``coef_.T``, but for unpenalised columns, whose rows are zero.
    factor_weights_, factor_loadings_ : ndarray of shape (p, rank) and (q, rank)
        The same factors, turned so that their scores are uncorrelated. ``transform`` uses them.
    x_mean_ : ndarray of shape (p,)
    converged_ : bool
    kkt_violation_ : float
        Comparable with ``tol``.
    lam_max_ : float
        The smallest lam at which all coefficients that it penalises are zero.
    n_iter_ : int
    """

    theta: float = 0.01
    rank: int | None = None
    groups: Any = None
    null_space: str = "free"
    relax_theta: float | None = None
    free_components: int = 1
    relax_free_components: int | None = None


@dataclass(kw_only=True, repr=False, eq=False)
class SRRR(Fixed):
    """Sparse reduced-rank regression: ``½‖Y - XCDᵀ‖² + lam·Σᵢ‖Cᵢ‖``, with DᵀD = I.

    :class:`PCSRRR` describes the parameters and attributes.
    """

    rank: int | None = None


@dataclass(kw_only=True, repr=False, eq=False)
class ERRR(Fixed):
    """Elastic-net reduced-rank regression, with DᵀD = I::

        ½‖Y - XCDᵀ‖² + lam·alpha·Σᵢ‖Cᵢ‖ + ½·lam·(1 - alpha)·‖C‖²

    ``alpha`` is glmnet's, and scikit-learn's ``l1_ratio``. ``relax_ridge`` is the ridge
    weight of a relaxed refit, as a share of the largest eigenvalue of XᵀX.
    :class:`PCSRRR` describes the other parameters and the attributes.
    """

    alpha: float = 0.5
    rank: int | None = None
    relax_ridge: float = 0.0


@dataclass(kw_only=True, repr=False, eq=False)
class MLasso(Fixed):
    """The multi-response lasso: ``½‖Y - XB‖² + lam·Σᵢ‖Bᵢ‖``.

    :class:`PCSRRR` describes the parameters and attributes.
    """


@dataclass(kw_only=True, repr=False, eq=False)
class MElastic(Fixed):
    """The multi-response elastic net::

        ½‖Y - XB‖² + lam·alpha·Σᵢ‖Bᵢ‖ + ½·lam·(1 - alpha)·‖B‖²

    :class:`ERRR` and :class:`PCSRRR` describe the parameters and attributes.
    """

    alpha: float = 0.5
    relax_ridge: float = 0.0
