"""What the API's routes share."""

from typing import Annotated, Any

from fastapi import Path, Query
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from pydantic_core import to_json


class Json(JSONResponse):
    """NaN and infinity become null."""

    def render(self, content: Any) -> bytes:
        return to_json(content, inf_nan_mode="null")


class Refusal(BaseModel):
    error: str


REFUSALS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": Refusal, "description": "Refused; nothing was done."},
    503: {"model": Refusal, "description": "An instrument or the database failed."},
}
CampaignKey = Annotated[str, Path(description="The campaign's name or id.")]
Before = Annotated[
    str | None,
    Query(
        pattern=r"^[0-9]{1,12}(\.[0-9]{1,20})?_[01]_[0-9]{1,15}$",
        description="The `older` of the page before.",
    ),
]
