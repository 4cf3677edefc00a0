import ast
import contextvars
from string import Formatter

import pytest
from babel.messages.pofile import read_po

from bot.errors import RequestError
from bot.pictures import canvas
from bot.wording.languages import CATALOGUES, speak, tr, tr_error
from bot.wording.phrases import counted
from bot.wording.sections import section_name
from engine import AudioError, Message
from tests.support.messages import messages, untranslatable
from tests.support.messages import said_in as sentences_in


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
    assert {message.id for message in catalogue} == set(messages())
    for message in catalogue:
        english, forms = (message.id[0], message.string) if message.pluralizable else (message.id, [message.string])
        assert all(form and fields(form) == fields(english) for form in forms), english


def test_no_sentence_that_reaches_discord_is_an_f_string():
    """If one is, give its error or a `Message` a template and named values."""
    assert untranslatable() == []


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ('raise AudioError(f"{name}: {cause}")', ["{}: {}"]),
        ('warnings.append(f"The words in {name} were left out.")', ["The words in {} were left out."]),
        ('_log.info(f"Added {count} songs."); row = f"{title} by {artist}"', []),
    ],
)
def test_f_strings_are_found_wherever_they_are_said(source, found):
    assert [text for _, text in sentences_in(ast.parse(source))] == found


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
            RequestError(
                "That file is {size_mb:,.1f} MB, over the limit of {limit_mb:g} MB. Send a shorter one.",
                size_mb=1200.04,
                limit_mb=500.0,
            ),
            "そのファイルは1,200.0 MBで、上限の500 MBを超えています。短いものを送ってください。",
        ),
        (
            RequestError(
                "No song here is called “{typed}”. Did you mean {names}?",
                typed="The library is empty.",
                names=Message("{one} or {other}", one="Play", other="{x}"),
            ),
            "「The library is empty.」という曲はありません。もしかして Play か {x} ですか？",
        ),
        (
            Message("{name}: {error}", name="a.mp3", error=RequestError("The library is empty.")),
            "a.mp3：ライブラリが空です。",
        ),
        (AudioError("Something {new}."), "Something {new}."),
    ],
)
def test_an_error_is_translated_by_its_template_and_keeps_its_values(english, japanese):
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
