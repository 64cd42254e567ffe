"""The `timerec` command. Commands import what they need when they run, so that `--help` is quick."""

import click

from timerec import __version__
from timerec.cli.check import check
from timerec.cli.compare import compare
from timerec.cli.console import Commands
from timerec.cli.desk import desk
from timerec.cli.example import example
from timerec.cli.importing import import_line
from timerec.cli.live import live
from timerec.cli.path import path
from timerec.cli.recover import recover
from timerec.cli.solve import solve
from timerec.cli.study import study


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="timerec", message="%(prog)s %(version)s")
def main() -> None:
    """Reschedule trains after a disturbance: a safe schedule at once, and how far it can be from the best.

    \b
    To begin:
      timerec example belgrade -o belgrade.json
      timerec solve belgrade.json --delay J2=5m
      timerec desk belgrade.json

    \b
    From a GTFS feed:
      timerec example moorland -o moorland.zip
      timerec import moorland.zip --from Harrowmere --to Tarnfoot -o line.toml

    \b
    Exit status: 0 a schedule (check: no conflict), 1 conflicts, 2 bad input,
    3 proved infeasible, 4 nothing found in time.
    """


main.add_command(solve)
main.add_command(recover)
main.add_command(check)
main.add_command(compare)
main.add_command(desk)
main.add_command(import_line)
main.add_command(example)
main.add_command(live)
main.add_command(study)
main.add_command(path)
