"""The commands for several series: one for each kind of model in the registry, made from its class."""

import click

from garchcli.cli.command import DATA, command
from garchcli.cli.estimates import print_fit
from garchcli.cli.output import Output
from garchcli.cli.printing import CorrelationPrinting, EstimatePrinting
from garchcli.features.fit.systems import SystemOptions, fit_system, summary, system_options
from garchcli.models.registry import model_class


def system_command(kind: str) -> click.Command:
    def run(data: str, equations: tuple[str, ...], options: SystemOptions, output: Output) -> int:
        options = options.replace(trace=options.trace or output.bar.iteration)
        return print_fit(fit_system(kind, data, equations, options), output)

    model = model_class(kind)
    texts = vars(model)  # not those that it inherits, which are about another command
    usage = texts.get("usage", "Write each EQUATION as for garch ccc.")
    examples = texts.get("examples", [f"garch {kind} examples/ecb_returns.dta usd gbp"])
    run.__name__ = kind
    run.__doc__ = "\n".join([summary(kind), "", usage, "Examples:", *examples])
    run.__annotations__["options"] = system_options(kind)
    equations = click.Argument(["equations"], metavar="[EQUATION]...", nargs=-1)
    decorate = command(
        DATA, equations, printing=CorrelationPrinting if model.has_correlations else EstimatePrinting
    )
    return decorate(run)
