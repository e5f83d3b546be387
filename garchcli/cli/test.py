import click

from garchcli.cli.command import MODEL, command
from garchcli.cli.output import Output
from garchcli.cli.saved import open_model
from garchcli.features.hypotheses.hypotheses import infer
from garchcli.features.hypotheses.options import HypothesisOptions
from garchcli.features.hypotheses.table import tabulate

_HYPOTHESES = click.Argument(["texts"], metavar="[HYPOTHESIS]...", nargs=-1)


@command(MODEL, _HYPOTHESES)
def test(source: str, texts: tuple[str, ...], options: HypothesisOptions, output: Output) -> int:
    """Test hypotheses about a model's parameters.

    MODEL is a file from --save, or - for standard input. A HYPOTHESIS is an equation in quotes, which may
    use + - * / ^, ln, exp, sqrt and abs. If you give only the name of a parameter, it is tested against
    zero. There is a Wald test of each hypothesis, and a joint test of all of them. Parameters are named as
    in the model's table, or as in Stata: ARCH:L1.arch, L.arch, [ARCH]L.arch or _b[ARCH:L.arch].

    Examples
    --------
    garch fit examples/ecb_returns.dta gbp --format json | garch test - "L.arch + L.garch = 1"
    garch fit examples/ecb_returns.dta gbp --format json | garch test - --estimate "L.arch + L.garch"
    garch bekk examples/ecb_returns.dta usd gbp --format json | garch test - --spillover
    """
    fit = open_model(source, output)
    if options.against:
        options = options.replace(against=open_model(str(options.against), output))
    return output.tables([tabulate(infer(fit, texts, options))])
