"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

CampaignFiles = Annotated[list[Path], typer.Argument(metavar="CAMPAIGN...", help="Campaign files.")]
CampaignName = Annotated[str, typer.Argument(metavar="NAME", help="The campaign's name.")]
BenchOption = Annotated[Path, typer.Option("--bench", metavar="FILE", help="The bench file.")]
DataOption = Annotated[Path, typer.Option("--data", metavar="DIR", help="The data folder.")]
SeedOption = Annotated[int, typer.Option(min=0, help="Picks the simulated parts and noise.")]
AcknowledgeFlag = Annotated[
    bool, typer.Option("--acknowledge", help="Release campaigns that a trip has held.")
]
