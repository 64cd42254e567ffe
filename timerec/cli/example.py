"""`timerec example`."""

import os
from pathlib import Path

import click

from timerec.cli.console import note, show
from timerec.cli.outputs import suffix_of
from timerec.errors import InputError
from timerec.formats.text.files import write_atomic

EXAMPLES = {
    "belgrade": ("belgrade.json", "the paper's ten trains in the Belgrade node"),
    "five-stations": ("five-stations.toml", "a line in the compact form, with single and double track"),
    "special-rules": ("special-rules.toml", "a meet, a turnaround, a closure and both separations"),
}


@click.command(short_help="Print or save an example scenario.")
@click.argument("name", type=click.Choice(list(EXAMPLES)), default="belgrade", metavar="[NAME]")
@click.option("-o", "--output", metavar="FILE", help="Write it to this new file.")
@click.option("--list", "listing", is_flag=True, help="List the examples.")
def example(name: str, output: str | None, listing: bool) -> None:
    """Print or save an example scenario: belgrade (the default), five-stations or special-rules."""
    if listing:
        show("\n".join(f"{key:15}{about}" for key, (_, about) in EXAMPLES.items()))
        return
    file = EXAMPLES[name][0]
    content = (_folder() / file).read_text(encoding="utf-8")
    if output is None:
        show(content)
        return
    if suffix_of(output) != suffix_of(file):
        raise InputError(f"{output}: the example {name} is a {suffix_of(file)} file; try -o {file}")
    if os.path.isfile(output) and not _holds(output, content):
        raise InputError(f"{output}: already exists with other content; choose another name")
    write_atomic(output, content)
    note(f"wrote {output}")


def _folder() -> Path:
    """A clone keeps the examples in scenarios/, which an installed package has as examples/."""
    package = Path(__file__).parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent / "scenarios"


def _holds(path: str, content: str) -> bool:
    expected = content.encode()
    with open(path, "rb") as file:
        return file.read(len(expected) + 1) == expected
