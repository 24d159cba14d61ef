"""The base of every table in a configuration file."""

from pydantic import BaseModel, ConfigDict


class Table(BaseModel):
    """Settings that cannot change once read, and that refuse unknown keys and NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)
