"""The options for the two risks of a test, and the choice of which quantity to solve for."""

from dataclasses import dataclass
from typing import Annotated

import click

from explife.cli.options import Fraction, Settings, refuse_unused, was_typed
from explife.presenting.terminal import JsonObject

_DEFAULT_RISK = 0.05

Theta0 = Annotated[float, "The mean life under the null hypothesis."]
Theta1 = Annotated[float, "The mean life to detect."]
Alpha = Annotated[Fraction, "The producer's risk.", Settings(default=_DEFAULT_RISK)]


@dataclass(frozen=True)
class RiskOptions:
    """The risks that a plan must keep."""

    alpha: Alpha
    beta: Annotated[Fraction | None, "The consumer's risk.  [default: 0.05]"]
    power: Annotated[Fraction | None, "1 - beta, in place of --beta."]

    @property
    def consumer(self) -> float:
        """The risk beta, from --beta or from --power."""
        if self.power is None:
            return self.beta or _DEFAULT_RISK
        refuse_unused("beside --power", "beta")
        return round(1 - self.power, 15)


@dataclass(frozen=True)
class PartialRisks(RiskOptions):
    """The risks of a `power` command. It solves for one of alpha, the power and the effect."""

    alpha: Alpha
    power: Annotated[
        Fraction | None, "With this, whichever of the effect and --alpha is left out is found."
    ]
    beta: Annotated[Fraction | None, "1 - power, in place of --power."]

    def solves_for_alpha(self, name: str, effect: float | None) -> bool:
        """Whether alpha is the quantity left out, and not the power or the effect `name`."""
        has_effect, has_power = effect is not None, bool(self.power or self.beta)
        if not has_effect and not has_power:
            raise click.UsageError(f"give --{name} to find the power, or --power to find {name}")
        if has_effect and has_power and was_typed("alpha"):
            raise click.UsageError(
                f"leave out one of --{name}, --alpha and --power, to solve for it"
            )
        return has_effect and has_power


def split_detectable(
    name: str, detectable: float | tuple[float, float]
) -> tuple[float, JsonObject]:
    """The detectable effect, and a column for the upper one if a two-sided test has two."""
    if isinstance(detectable, tuple):
        return detectable[0], {f"{name}_above": detectable[1]}
    return detectable, {}
