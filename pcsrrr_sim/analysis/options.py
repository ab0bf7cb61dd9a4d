"""What a user can ask of a fit, checked. The command and Python have the same names."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any

from pcsrrr_sim.errors import InputError, suggest
from pcsrrr_sim.models.settings import TUNABLE
from pcsrrr_sim.models.tuned import BY_NAME, Tuned
from pcsrrr_sim.terms import option

PARAMETERS = (  # that go to the estimator
    *TUNABLE,
    *("relax", "rule", "standardize", "scale_y", "null_space"),
    *("lam_min_ratio", "max_iter", "early_stop"),
)
_LEAST = {"folds": 2, "seed": 0, "assess": 2, "stability": 2, "stability_cap": 1}


@dataclass(frozen=True)
class Options:
    """The model, and how far it is to be examined."""

    model: str = "pcsrrr"
    folds: int = 5
    seed: int = 1
    assess: int | None = None  # outer folds
    stability: int | None = None  # half-samples
    stability_cap: int | None = None
    sets: bool = False
    params: dict[str, Any] = field(default_factory=dict)  # the estimator's, where they were given

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Options":
        """Take them out of all the options, in which None stands for the default."""
        stated = {name: value for name, value in given.items() if value is not None}
        for name, least in _LEAST.items():
            value = stated.get(name, least)
            if (
                not isinstance(value, Integral)
                or isinstance(value, bool)
                or not least <= int(value) < 2**32
            ):
                raise InputError(f"{option(name, value)}: must be a whole number from {least}.")
        own = {each.name: stated[each.name] for each in fields(cls) if each.name in stated}
        options = cls(**own, params={name: stated[name] for name in PARAMETERS if name in stated})
        options.estimator()
        return options

    def estimator(self) -> Tuned:
        """Return the estimator, not fitted. Unlike its own default, this tunes the rank."""
        kind = BY_NAME.get(str(self.model).lower())
        if kind is None:
            hint = suggest(self.model, BY_NAME)
            raise InputError(f"{option('model', self.model)}: unknown. {hint}")
        accepted = kind().get_params()
        for name in self.params:
            if name not in accepted:
                users = ", ".join(model for model, each in BY_NAME.items() if hasattr(each, name))
                raise InputError(f"{option(name)}: applies to {users}, but not to {self.model}.")
        defaults: dict[str, Any] = {"rank": "cv"} if "rank" in accepted else {}
        return kind(**defaults | self.params)
