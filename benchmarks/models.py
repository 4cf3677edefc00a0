"""Writes what a fitter has found to `engine/models/`, or to the folder that `SABI_FIT_OUT` names."""

import json
import os
from pathlib import Path

from engine.models import FOLDER


def write_model(name: str, *, fitted_on: str, fitter: str, **values: object) -> Path:
    """Numbers are rounded to five significant digits, which is more than any set here can fix."""
    rounded = json.loads(json.dumps(values), parse_float=lambda text: float(f"{float(text):.5g}"))
    path = Path(os.environ.get("SABI_FIT_OUT", FOLDER), name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"fitted_on": fitted_on, "fitter": fitter, **rounded}, indent=1) + "\n", "utf-8")
    return path
