"""Sound in and out: decoding, spectra, a lone voice, the lead of a mix, excerpts and synthesis."""

import os

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")  # ONNX Runtime would otherwise report to its maker.
