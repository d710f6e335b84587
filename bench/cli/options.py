"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.errors import BadInput

if TYPE_CHECKING:
    from bench.store.reader import Reader

CampaignFiles = Annotated[list[Path], typer.Argument(metavar="CAMPAIGN...", help="Campaign files.")]
CampaignName = Annotated[str, typer.Argument(metavar="NAME", help="The campaign's name.")]
BenchOption = Annotated[Path, typer.Option("--bench", metavar="FILE", help="The bench file.")]
DataOption = Annotated[Path, typer.Option("--data", metavar="DIR", help="The data folder.")]
SeedOption = Annotated[int, typer.Option(min=0, help="Picks the simulated parts and noise.")]
AcknowledgeFlag = Annotated[
    bool, typer.Option("--acknowledge", help="Release campaigns that a trip has held.")
]
OptionalData = Annotated[
    Path | None, typer.Option("--data", metavar="DIR", help="The data folder.")
]
DatabaseOption = Annotated[
    str | None,
    typer.Option("--database", metavar="URL", help="The lab's PostgreSQL mirror, not --data."),
]


def open_reader(data: Path | None, database: str | None) -> "Reader":
    """For a command that takes `data: OptionalData` and `database: DatabaseOption`."""
    from bench.store.reader import Reader

    if data is not None and database is None:
        return Reader.of_folder(data)
    if database is not None and data is None:
        return Reader.of_url(database)
    raise BadInput("give either --data DIR or --database URL")
