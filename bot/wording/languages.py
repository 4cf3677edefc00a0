"""The asker's language. Each has one gettext catalogue in `locales/`, named after Discord's code for it.

Code says everything in English, through `tr`. The terminal never chooses another language.
"""

import functools
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from engine import Message, SabiError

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


def tr_error(sentence: str | SabiError, quote: Callable[[object], object] = lambda value: value) -> str:
    """An error or a `Message` in the asker's language, by its template. Each value goes through `quote`.

    A value that is itself a message or an error is translated too. Other text, such as a title, never is.
    """
    if isinstance(sentence, SabiError):
        sentence = sentence.message
    if not isinstance(sentence, Message):
        return tr(sentence)
    values = {
        name: tr_error(value, quote) if isinstance(value, Message | SabiError) else quote(value)
        for name, value in sentence.values.items()
    }
    return tr(sentence.template, **values)


def translation(english: str, language: str) -> str | None:
    """None if that language lacks it."""
    catalogue = _catalogue(language)
    message = catalogue.get(english) if catalogue and english else None
    return message.string or None if message and not message.pluralizable and not message.fuzzy else None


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
