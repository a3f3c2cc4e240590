"""The commands `explife plan` and `explife power`. Each module here serves one kind of test."""

import click

from explife.cli.planning.one_mean import plan_mean, power_mean
from explife.cli.planning.precision import plan_demonstration, plan_width
from explife.cli.planning.sequential import plan_sequential, power_sequential
from explife.cli.planning.two_means import plan_ratio, power_ratio


@click.group(commands=[plan_mean, plan_ratio, plan_width, plan_demonstration, plan_sequential])
def plan() -> None:
    """Size a life test.

    An option marked LIST takes values such as 0.01,0.05 or 10:40:10, and every combination gets
    a row.

    \b
    Examples:
      explife plan mean --theta0 5 --theta1 2 --censoring type-i --duration 1 --verify
      explife plan demonstration --theta 1000 --confidence 90% --failures 0:3
    """


@click.group(commands=[power_mean, power_ratio, power_sequential])
def power() -> None:
    """Find the true size and power of a given test.

    Given --power, these find the detectable effect or the alpha instead. An option marked LIST
    takes values such as 0.01,0.05 or 10:40:10, and every combination gets a row.

    \b
    Examples:
      explife power mean --theta0 2 --theta1 1 --units 10:40:10 --duration 1 --plot power.png
      explife power ratio --ratio 1.3 --failures 5,20,50,100:500:100
    """
