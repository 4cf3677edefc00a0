"""Fuzzes each parser in turn with atheris. Only a `SabiError` may come out of one, and its result must be sane."""

import argparse
import re
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

LONGEST_INPUT = 4096  # Bytes. Growth beyond this is measured by benchmarks/readers.py.
TIMEOUT_S = 30
# Not the kernels, whose bytecode Numba compiles.
INSTRUMENTED = ("engine.formats.", "engine.structure.times", "engine.structure.corrections", "bot.links.parsing")


def main():
    from tests.fuzzing.targets import TARGETS

    parser = argparse.ArgumentParser(prog="python -m tests.fuzzing", description=__doc__)
    parser.add_argument("parsers", nargs="*", metavar="PARSER", help=f"{', '.join(TARGETS)} (default: all)")
    parser.add_argument("--seconds", type=int, default=600, help="for each parser (default: 600)")
    parser.add_argument("--findings", type=Path, default=Path(".data/fuzz"), help="where failing inputs are saved")
    parser.add_argument("--work", type=Path, help=argparse.SUPPRESS)  # Given to the process that fuzzes one parser.
    options = parser.parse_args()
    if unknown := set(options.parsers) - set(TARGETS):
        parser.error(f"There is no parser called {min(unknown)}.")
    if options.work:
        fuzz(*TARGETS[options.parsers[0]], options)
    options.findings.mkdir(parents=True, exist_ok=True)
    failed = []
    for name in options.parsers or TARGETS:  # libFuzzer ends the process that it runs in.
        with tempfile.TemporaryDirectory(prefix="sabi-fuzz-") as work:
            flags = (f"--seconds={options.seconds}", f"--findings={options.findings}", f"--work={work}")
            if subprocess.run([sys.executable, "-m", "tests.fuzzing", name, *flags], check=False).returncode:
                failed.append(name)
    sys.exit(f"Findings in {', '.join(failed)}. The inputs are in {options.findings}." if failed else 0)


def fuzz(read, seeds, options):
    from engine.errors import SabiError

    def one_input(data):
        with suppress(SabiError):
            read(data)

    (corpus := options.work / "corpus").mkdir()
    tempfile.tempdir = str(options.work)
    for number, seed in enumerate(seeds):
        read(seed)  # A seed that is refused would lead nowhere.
        (corpus / str(number)).write_bytes(seed)
    modules = [module for name, module in sys.modules.items() if name.startswith(INSTRUMENTED)]
    for module in modules:
        for value in vars(module).values():
            if hasattr(value, "__code__") and value.__module__ == module.__name__:
                atheris.instrument_func(value)
    (words := options.work / "words").write_text(dictionary(modules, seeds))
    warnings.simplefilter("error", RuntimeWarning)  # NumPy's overflows and divisions by zero.
    flags = {
        "max_total_time": options.seconds,
        "max_len": LONGEST_INPUT,
        "timeout": TIMEOUT_S,
        "dict": words,
        "artifact_prefix": options.findings / f"{options.parsers[0]}-",
        "print_final_stats": 1,
    }
    atheris.Setup([sys.argv[0], str(corpus), *(f"-{name}={value}" for name, value in flags.items())], one_input)
    atheris.Fuzz()


def dictionary(modules, seeds):
    """The words of the seeds and of the parsers' regular expressions, inside which coverage is not seen."""
    patterns = [value.pattern for module in modules for value in vars(module).values() if isinstance(value, re.Pattern)]
    words = {word.encode() for each in patterns for word in re.findall(r"[^\W\d_]{2,12}", str(each))}
    words |= {word for seed in seeds for word in re.findall(rb"\S{2,24}", seed)}
    words |= {each.encode() for each in ("\u200b", "\u3164", "\u0301", "\ufeff", "٣", "²", "9" * 9, "1e99", " - ")}
    return "".join('"' + "".join(f"\\x{byte:02x}" for byte in word) + '"\n' for word in sorted(words))


main()
