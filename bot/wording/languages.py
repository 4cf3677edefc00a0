"""The asker's language. Each has one gettext catalogue in `locales/`, named after Discord's code for it.

Code says everything in English, through `tr`. The terminal never chooses another language.
"""

import functools
import re
from contextvars import ContextVar
from pathlib import Path
from string import Formatter
from typing import Any

CATALOGUES = Path(__file__).with_name("locales")

_language: ContextVar[str] = ContextVar("language", default="")


def speak(language: object) -> None:
    """For the rest of this task, and the tasks and threads that it starts."""
    _language.set(str(language))


def tr(english: str, /, **values: object) -> str:
    """A message in the asker's language, with the values for its `{names}`."""
    message = translation(english, _language.get()) or english
    return message.format(**values) if values else message


def tr_count(singular: str, plural: str, count: int) -> str:
    """The same, in the form that suits a `{count:,}`."""
    catalogue = _catalogue(_language.get())
    if catalogue and (message := catalogue.get(singular)) and all(message.string):
        return str(message.string[_plural_rule(catalogue.plural_expr)(count)].format(count=count))
    return (singular if count == 1 else plural).format(count=count)


def tr_error(sentence: str) -> str:
    """An error's sentence. It may come from another process with its values filled in, so those are read back out."""
    if whole := translation(sentence, _language.get()):
        return whole
    for pattern, translated in _error_patterns(_language.get()):
        if found := pattern.fullmatch(sentence):
            return translated.format(**{name: _inner(value) for name, value in found.groupdict().items()})
    return sentence


def translation(english: str, language: str) -> str | None:
    """None if that language lacks it."""
    catalogue = _catalogue(language)
    message = catalogue.get(english) if catalogue and english else None
    return message.string or None if message and not message.pluralizable and not message.fuzzy else None


def _inner(value: str) -> str:
    """A sentence within a sentence is translated too, and a title is not."""
    return tr_error(value) if value.endswith(".") and " " in value else value


@functools.cache
def _catalogue(language: str) -> Any:  # noqa: ANN401 (Babel's)
    files = (CATALOGUES / f"{name}.po" for name in (language, language.partition("-")[0]))
    if not language or not (path := next((file for file in files if file.is_file()), None)):
        return None
    from babel.messages.pofile import read_po

    with path.open("rb") as file:
        return read_po(file)


@functools.cache
def _plural_rule(expression: str) -> Any:  # noqa: ANN401
    from gettext import c2py

    return c2py(expression)


@functools.cache
def _error_patterns(language: str) -> list[tuple[re.Pattern[str], str]]:
    """The longest first. The catalogue marks errors with a comment."""
    errors = [each for each in _catalogue(language) or () if "error" in each.auto_comments and each.string]
    patterns = []
    for message in sorted(errors, key=lambda each: -len(re.sub(r"\{\w+\}", "", each.id))):
        parts = (
            re.escape(text) + (f"(?P<{name}>.*?)" if name else "") for text, name, _, _ in Formatter().parse(message.id)
        )
        patterns.append((re.compile("".join(parts), re.DOTALL), message.string))
    return patterns
