"""The options for the two risks of a test, and the choice of which quantity to solve for."""

from dataclasses import dataclass
from typing import Annotated

import click

from explife.cli.options import Fraction, Settings, refuse_unused
from explife.presenting.terminal import JsonObject

_DEFAULT_RISK = 0.05

Theta0 = Annotated[float, "The mean life under the null hypothesis."]
Theta1 = Annotated[float, "The mean life to detect."]


@dataclass(frozen=True)
class RiskOptions:
    """The risks that a plan must keep."""

    alpha: Annotated[Fraction, "The producer's risk.", Settings(default=_DEFAULT_RISK)]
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
class PartialRisks:
    """The risks of a `power` command. It solves for one of alpha, the power and the effect."""

    alpha: Annotated[Fraction | None, "The producer's risk.  [default: 0.05]"]
    power: Annotated[
        Fraction | None, "With this, whichever of the effect and --alpha is left out is found."
    ]
    beta: Annotated[Fraction | None, "1 - power, in place of --power."]

    def with_defaults(self) -> RiskOptions:
        """These risks, with the default for any that was left out."""
        return RiskOptions(self.alpha or _DEFAULT_RISK, self.beta, self.power)

    def unknown(self, name: str, effect: float | None) -> str:
        """The quantity that was left out: "power", "alpha", or `name`, which names the effect."""
        if self.power is None and self.beta is None:
            if effect is None:
                raise click.UsageError(
                    f"give --{name} to find the power, or --power to find {name}"
                )
            return "power"
        if effect is not None and self.alpha is not None:
            raise click.UsageError(
                f"leave out one of --{name}, --alpha and --power, to solve for it"
            )
        return name if effect is None else "alpha"


def split_detectable(
    name: str, detectable: float | tuple[float, float]
) -> tuple[float, JsonObject]:
    """The detectable effect, and a column for the upper one if a two-sided test has two."""
    if isinstance(detectable, tuple):
        return detectable[0], {f"{name}_above": detectable[1]}
    return detectable, {}
