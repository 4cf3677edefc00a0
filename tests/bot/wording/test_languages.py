import contextvars
from string import Formatter

import pytest
from babel.messages.pofile import read_po

from bot.pictures import canvas
from bot.wording.languages import CATALOGUES, speak, tr, tr_error
from bot.wording.phrases import counted
from bot.wording.sections import section_name
from tests.support.messages import messages


def fields(text):
    return {(name, style) for _, name, style, _ in Formatter().parse(text) if name}


def said_in(language, function, *args):
    context = contextvars.copy_context()
    context.run(speak, language)
    return context.run(function, *args)


@pytest.mark.parametrize("path", sorted(CATALOGUES.glob("*.po")), ids=lambda path: path.stem)
def test_a_catalogue_has_every_message_with_its_fields(path):
    """If not, run `python -m tests.support.messages`, and fill in what it adds."""
    with path.open("rb") as file:
        catalogue = [message for message in read_po(file) if message.id]
    assert {message.id: "error" in message.auto_comments for message in catalogue} == messages()
    for message in catalogue:
        english, forms = (message.id[0], message.string) if message.pluralizable else (message.id, [message.string])
        assert all(form and fields(form) == fields(english) for form in forms), english


def test_a_language_without_a_catalogue_gets_english():
    assert [said_in(language, counted, 1200, "song") for language in ("ja", "en-GB", "fr")] == [
        *("1,200曲", "1,200 songs", "1,200 songs")
    ]
    assert tr("No match") == "No match"


def test_sections_have_their_japanese_names():
    names = ("Intro", "Verse 1", "Pre-chorus 2", "Chorus 3", "Bridge", "Instrumental", "Outro")
    assert [said_in("ja", section_name, name) for name in names] == [
        *("イントロ", "Aメロ 1", "Bメロ 2", "サビ 3", "Cメロ", "間奏", "アウトロ")
    ]


@pytest.mark.parametrize(
    ("english", "japanese"),
    [
        (
            "This clip is 1.0 seconds long. Send at least 3 seconds.",
            "このクリップの長さは1.0秒です。3秒以上の音を送ってください。",
        ),
        (
            "No song here is called “Play”. Did you mean **{x}**?",
            "「Play」という曲はありません。もしかして **{x}** ですか？",
        ),
        ("Something {new}.", "Something {new}."),
    ],
)
def test_an_error_keeps_its_values(english, japanese):
    assert said_in("ja", tr_error, english) == japanese


def test_a_picture_falls_back_to_english_without_a_font(monkeypatch):
    monkeypatch.setattr(canvas, "_cjk_font", lambda: None)
    assert canvas.label("サビ", "Chorus") == "Chorus"


def test_with_a_font_different_letters_are_drawn_differently():
    if canvas.label("サビ", "Chorus") == "Chorus":
        pytest.skip("This machine has no Japanese font")
    pictures = [canvas.Canvas(80, 40) for _ in range(2)]
    for picture, text in zip(pictures, ("サビ", "間奏"), strict=True):
        picture.text((40, 20), text, canvas.INK, 28)
    assert pictures[0].png() != pictures[1].png()
