"""Everything that people touch: the Discord bot and the `sabi` command."""

import os

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # ONNX Runtime, which tracks pitch, reports to its maker otherwise.
