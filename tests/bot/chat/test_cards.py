from bot.chat.views.card import Card, Upload
from bot.chat.views.ranking import ranking_card
from bot.wording.tips import Asked
from engine import Excerpt, Match, Overlay, Ranking, Song

PREVIEW = Excerpt(b"mp3", 48.2, 70.9, "chorus")


def match(number=1, title="Better", artist="Jo", **found):
    return Match(
        Song(number, title, artist, "a.mp3", 200),
        **{"confidence": 0.995, "method": "fingerprint", "offset_s": 61.3} | found,
    )


def length(text):
    return len(text.encode("utf-16-le")) // 2


async def test_match_says_in_plain_words_what_was_heard():
    embed = (await ranking_card(Ranking("match", (match(key_shift=-2),)), PREVIEW)).embed
    assert embed.description == "by Jo\n**99% sure:** same backing track, 2 semitones down, from 1:01"
    assert embed.footer.text == "Preview: the chorus, 0:48–1:10."


async def test_maybe_is_marked_and_a_highlight_is_not_called_a_chorus():
    ranking = Ranking("maybe", (match(confidence=0.62, method="harmony"),), timed_out=True)
    embed = (await ranking_card(ranking, Excerpt(b"mp3", 0, 30, "highlight"))).embed
    assert embed.title == "Maybe: Better"
    for phrase in ("62% likely", "a different arrangement", "Tip:** Send 15 seconds", "ran out of time"):
        assert phrase in embed.description
    assert embed.footer.text == "Preview: a highlight, 0:00–0:30."


async def test_tip_suits_what_was_sent():
    async def tip(**ranking):
        return (await ranking_card(Ranking("none", (), **ranking), None)).embed.description.partition("Tip:** ")[2]

    assert (await tip(lone_voice=True)).startswith("Hum or sing")
    assert await tip(lone_voice=True, advice="That is one held note.") == "That is one held note."


async def test_medley_names_each_song_with_its_span():
    parts = (match(1, "One", clip_end_s=31), match(2, "Two", "", clip_start_s=31, clip_end_s=65))
    embed = (await ranking_card(Ranking("match", parts, medley=parts), PREVIEW)).embed
    assert embed.title == "A medley of 2 songs"
    assert embed.fields[0].value == "`0:00–0:31` One – Jo\n`0:31–1:05` Two"


async def test_longest_titles_fit_every_limit_of_discord():
    long = "*🎵長" * 400
    matches = tuple(match(10**17 + n, long, long, line=long, tempo_ratio=0.8, key_shift=-6) for n in range(10))
    ranking = Ranking("maybe", matches, medley=matches * 6, timed_out=True, advice=long)
    card = await ranking_card(ranking, PREVIEW, clip=long)
    embed, (menu, *_) = card.embed, card.items
    assert max(length(embed.title), length(embed.author.name)) <= 256
    assert max(length(field.value) for field in embed.fields) <= 1024
    assert embed.fields[0].value.endswith("and 48 more, in the track list")
    assert len(embed) <= 6000
    assert len(menu.item.options) == 10
    assert max(length(text) for option in menu.item.options for text in (option.label, option.description)) <= 100
    assert [upload.name for upload in card.uploads] == [
        "-".join(["zhang"] * 10) + ".mp3",
        "track-list.txt",
        "tracks.cue",
    ]
    assert length(card.as_text().text) <= 2000


def test_largest_upload_is_dropped_first():
    card = Card("Hello", uploads=[Upload("a.mp3", b"x" * 90), Upload("b.png", b"x" * 20)])
    assert card.within(110, "Too big") is card
    smaller = card.within(100, "Too big")
    assert (smaller.text, [upload.name for upload in smaller.uploads]) == ("Hello\nToo big", ["b.png"])


def others(*confidences, **found):
    return tuple(match(10 + at, f"Other {at}", confidence=each, **found) for at, each in enumerate(confidences))


async def test_only_rows_with_a_chance_are_shown_and_the_menu_has_all():
    sure = await ranking_card(Ranking("match", (match(), *others(*[0.001] * 9))), PREVIEW)
    assert (sure.embed.fields, len(sure.items[0].item.options)) == ([], 10)
    assert {option.description for option in sure.items[0].item.options[1:]} == {None}
    unsure = await ranking_card(Ranking("maybe", (match(confidence=0.85), *others(0.1, 0.01))), PREVIEW)
    assert (unsure.embed.title, unsure.embed.fields[0].value) == ("Probably: Better", "Other 0 – Jo · 10%")


async def test_a_hum_with_no_match_gets_guesses_that_play_from_their_passages_and_no_picture():
    drawn = Overlay(0.1, (60.0,) * 20, (60.0,) * 20)
    card = await ranking_card(
        Ranking("none", others(0.02, 0.01, method="melody"), lone_voice=True, overlay=drawn), None
    )
    assert (card.embed.title, card.embed.fields[0].value) == ("Best guesses", "1. Other 0 – Jo\n2. Other 1 – Jo")
    assert ([option.value for option in card.items[0].item.options], card.uploads) == (["10:61", "11:61"], [])


async def test_the_cover_the_album_and_the_year_are_shown():
    best = Match(
        Song(1, "Better", "Jo", "a.mp3", 200, album="Week", year=2006), 0.999, "fingerprint", 5, same_recording=True
    )
    embed = (await ranking_card(Ranking("match", (best,)), PREVIEW, cover=b"jpeg")).embed
    assert embed.description == "by Jo · Week (2006)\n**99% sure:** the recording itself, from 0:05"
    assert embed.thumbnail.url == "attachment://cover.jpg"


async def test_transcribed_words_are_not_passed_off_as_the_lyrics():
    ranking = Ranking("match", (match(method="lyrics", line="code monk he", line_transcribed=True),))
    assert "The real words may differ" in (await ranking_card(ranking, None)).embed.description


async def test_tip_suits_the_clips_length_and_the_library():
    async def tip(**asked):
        return (await ranking_card(Ranking("none", (), clip_s=40), None, asked=Asked(**asked))).embed.description

    assert "15 seconds" not in await tip()
    assert "no recordings" in await tip(has_recordings=False)
    assert ("only the shared songs" in await tip(in_dm=True), "/library" in await tip(in_dm=True)) == (True, False)
