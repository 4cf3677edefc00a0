"""Every fitted number and network, as data. `make fit` writes the JSON files, and `training/` the network.

A file is an object whose `fitted_on` says what its numbers were fitted on, and whose `fitter` names the command.
"""

import json
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent


def load_model(name: str) -> dict[str, Any]:
    """The contents of one of the JSON files here."""
    return dict(json.loads((FOLDER / name).read_text(encoding="utf-8")))
