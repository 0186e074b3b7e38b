"""The options of the joint detector. Importing this does not load numba."""

from pydantic import BaseModel, ConfigDict, Field

from detectors.errors import InputError
from detectors.online.options import DEFAULT_ARL, MAX_ARL, MIN_ARL, Number

MIN_CHANNELS, MAX_CHANNELS = 2, 256


class JointSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    arl: Number = Field(
        default=DEFAULT_ARL,
        ge=MIN_ARL,
        le=MAX_ARL,
        description="The least mean number of rows between false alarms on steady noise. Default: 1,000,000.",
    )


def check_channels(count: int) -> None:
    if not MIN_CHANNELS <= count <= MAX_CHANNELS:
        cure = "watch one series with Glr" if count < MIN_CHANNELS else "give a column for each, or split them"
        raise InputError(
            f"a joint detector takes {MIN_CHANNELS} to {MAX_CHANNELS} channels, not {count}: {cure}", "invalid_value"
        )
