"""The flags that pick a closure, for `closure` and `sweep`."""

import click

from qleapp.cli.options import Value

order_option = click.option(
    "--order",
    type=Value(whole=True),
    default=2,
    show_default=True,
    help="2 is the paper's closure; 3 also keeps the third cumulants.",
)
classes_option = click.option(
    "--classes",
    type=Value(whole=True),
    help="Use a mixture of this many Gaussians, for clonal competition.",
)
