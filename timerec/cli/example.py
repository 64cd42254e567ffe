"""`timerec example`."""

import io
import os
from pathlib import Path

import click

from timerec.cli.console import note, show
from timerec.errors import InputError
from timerec.formats.text.files import write_atomic
from timerec.report.outputs import suffix_of

EXAMPLES = {
    "belgrade": ("belgrade.json", "the paper's ten trains in the Belgrade node"),
    "five-stations": ("five-stations.toml", "a line in the compact form, with single and double track"),
    "special-rules": ("special-rules.toml", "a meet, a turnaround, a closure and both separations"),
}
FEEDS = {
    "moorland": ("moorland", "a GTFS feed of a single-track line, for timerec import"),
    "estuary": ("estuary", "a GTFS feed of a line with a branch"),
    "heath": ("heath", "a line with an invented month of recorded days, for timerec study"),
}


@click.command(short_help="Print or save an example scenario or feed.")
@click.argument("name", type=click.Choice([*EXAMPLES, *FEEDS]), default="belgrade", metavar="[NAME]")
@click.option("-o", "--output", metavar="FILE", help="Write it to this new file, or a feed to a folder.")
@click.option("--list", "listing", is_flag=True, help="List the examples.")
def example(name: str, output: str | None, listing: bool) -> None:
    """Print or save an example scenario: belgrade (the default), five-stations or special-rules.

    moorland and estuary are GTFS feeds, which are saved as a folder or a .zip file. heath is a folder too.
    """
    if listing:
        show("\n".join(f"{key:15}{about}" for key, (_, about) in (EXAMPLES | FEEDS).items()))
        return
    file = (EXAMPLES | FEEDS)[name][0]
    source = _folder() / file
    if source.is_dir():
        if output is None:
            raise InputError(f"the example {name} has several files; try -o {file}, or -o {file}.zip")
        _save_feed({table.name: table.read_bytes() for table in sorted(source.glob("*.*"))}, Path(output))
    elif output is None:
        show(source.read_text(encoding="utf-8"))
        return
    elif suffix_of(output) != suffix_of(file):
        raise InputError(f"{output}: the example {name} is a {suffix_of(file)} file; try -o {file}")
    else:
        _save({Path(output): source.read_text(encoding="utf-8").encode()})
    note(f"wrote {output}")


def _save_feed(tables: dict[str, bytes], output: Path) -> None:
    if suffix_of(output) == ".zip":
        import zipfile

        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            for name, content in tables.items():
                archive.writestr(zipfile.ZipInfo(name), content)  # undated, so that it is the same each time
        _save({output: packed.getvalue()})
        return
    if output.suffix and not output.is_dir():
        raise InputError(f"{output}: this example is a folder or a .zip file")
    try:
        output.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    _save({output / name: content for name, content in tables.items()})


def _save(files: dict[Path, bytes]) -> None:
    for path, content in files.items():
        if os.path.isfile(path) and not _holds(path, content):
            raise InputError(f"{path}: already exists with other content; choose another name")
    for path, content in files.items():
        write_atomic(path, content)


def _folder() -> Path:
    """A clone keeps the examples in scenarios/, which an installed package has as examples/."""
    package = Path(__file__).parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent / "scenarios"


def _holds(path: Path, expected: bytes) -> bool:
    with open(path, "rb") as file:
        return file.read(len(expected) + 1) == expected
