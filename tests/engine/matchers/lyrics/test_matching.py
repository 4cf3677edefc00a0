"""The lyrics here were written for these tests."""

import dataclasses
import math

import numpy as np
import pytest

from engine.core.evidence import Budget, Segment
from engine.formats.lines import Line
from engine.matchers.lyrics import build_index, language_prior, line_at, search, words_of

HARBOUR = [
    "Paper lanterns drifting over the harbour",
    "Your grandfather's compass is pointing at winter",
    "Oh yeah, I love you, baby, I love you",
    "We traded our bicycles for a barrel of thunder",
    "I don't know what you want me to do",
    "Paper lanterns drifting over the harbour",
]
DESERT = ["Copper coyotes are counting the satellites", "Nobody waters the telephone wires", "Come on, let's go"]
JAPANESE = ["錆びた自転車で坂道を下る", "金魚は夕焼けの夢を見ている", "ありがとう、愛してる", "紙飛行機、北極星"]
MANDARIN = ["紙燈籠飄過安靜的港口", "爺爺的指南針指向冬天", "我愛你 我不知道為什麼"]
RUSSIAN = ["Бумажные фонари плывут над гаванью", "Старый компас показывает на зиму"]
KOREAN = ["종이 등불이 항구 위로 떠가네", "낡은 나침반은 겨울을 가리켜"]
SONGS = [HARBOUR, DESERT, JAPANESE, MANDARIN, RUSSIAN, KOREAN]
SURE = math.log(143) + 4.6


def timed(texts):
    return [Line(text, 10.0 * number, 10.0 * number + 5) for number, text in enumerate(texts)]


def segment(features, entries, dead=()):
    index = build_index([features[entry] for entry in entries])
    return Segment(index, np.array(entries), np.array([entry not in dead for entry in entries]))


def find(texts, songs=SONGS, *, split=None, dead=(), budget=None, typed=False):
    features = [words_of(timed(song), None) for song in songs]
    segments = [segment(features, entries, dead) for entries in split or [range(len(songs))]]
    lines = [Line(text) for text in texts] if typed else timed(texts)
    return search(lines, segments, load=lambda _: dict(enumerate(features)), budget=budget or Budget(), typed=typed)


@pytest.mark.parametrize(
    ("heard", "song"),
    [
        (["Your grand father's campus is painting at winner", "We trade it our bicycle for a battle of thunder"], 0),
        (["さびたじてんしゃでさかみちをくだる", "きんぎょはゆうやけのゆめを"], 2),
        (["サビた自転車で 坂道を降りる", "金魚は夕焼けの湯目を見て"], 2),
        (["只等龙漂过安静的刚口", "夜夜的指南真只想冬天"], 3),
        (["бумажный фонарик плывет над гаваной", "старый компас показывал зиму"], 4),
        (["종이등불이 한구위로 떠가내", "날근 나침반은 겨우를 가리켜"], 5),
    ],
)
def test_misheard_and_respelt_words_name_their_song_and_no_other(heard, song):
    best, *others = find(heard)
    assert best.entry == song
    assert best.llr > SURE
    assert all(0 <= other.llr < 2 for other in others)


def test_evidence_says_where_the_clip_and_the_song_line_up():
    best = find(["Mumble mumble", HARBOUR[3]])[0]
    assert (best.offset_s, best.clip_start_s, best.clip_end_s) == pytest.approx((30, 10, 15), abs=0.5)


@pytest.mark.parametrize(
    ("heard", "song"),
    [
        (["Oh yeah, I love you, baby, I love you"] * 8, HARBOUR),
        (["Well, I don't know what you want me to do about the printer"], HARBOUR),
        (["Come on, let's go"], DESERT),
        (["ありがとう、愛してる"], JAPANESE),
        (["我爱你，我不知道为什么"], MANDARIN),
    ],
)
def test_stock_phrases_and_talk_are_no_evidence_even_against_one_song(heard, song):
    assert max((evidence.llr for evidence in find(heard, [song])), default=0) < 2


@pytest.mark.parametrize(
    "hallucinated",
    [
        "Thanks for watching!",
        "This is the first time I've ever been to a place like this" + ", where I've never seen a movie" * 6,
        "I'm going to play a little bit more",
        "Please subscribe to my channel",
        "Subtitles by the Amara.org community",
        "ご視聴ありがとうございました",
        "请不吝点赞 订阅 转发 打赏支持明镜与点点栏目",
        "緣 編 詐 詐 詐",
        "詞 詞 詞 課 詞 詞 詞",
        "作詐・作材・作",
        "Music",
        "시청해 주셔서 감사합니다",
        "Субтитры сделал кто-то",
        "Untertitel im Auftrag des ZDF",
    ],
)
def test_hallucinated_phrases_are_neither_stored_nor_searched(hallucinated):
    assert words_of([Line(hallucinated, 0, 9), Line("you"), Line("Thank you."), Line("...")], "en") is None
    assert words_of([Line(hallucinated, 0, 9), Line(DESERT[0])], "en").lines == (Line(DESERT[0]),)
    assert find([hallucinated], [[hallucinated, *DESERT]]) == []


def test_songs_in_a_language_of_few_syllables_do_not_match_by_coincidence():
    random = np.random.default_rng(0)
    syllables = [start + vowel for start in "kmnstr" for vowel in "aiuo"]
    clip, *songs = (
        [" ".join("".join(random.choice(syllables, 2)) for _ in range(6)) for _ in range(20)] for _ in range(21)
    )
    assert find(clip, songs)[0].llr < 4.6
    assert find(songs[7][3:6], songs)[0].llr > SURE


def test_a_loop_counts_once():
    assert find(["counting the satellites"] * 10)[0].llr <= find(["counting the satellites"])[0].llr + 0.5


def test_copies_and_segments_do_not_change_an_llr():
    alone = find([DESERT[0]], [DESERT])[0].llr
    assert [evidence.llr for evidence in find([DESERT[0]], [DESERT] * 5)] == [alone] * 5
    assert find(DESERT, split=[[0, 4], [1], [2, 3, 5]]) == find(DESERT)


def test_removed_songs_are_not_found():
    assert 1 not in [evidence.entry for evidence in find(DESERT, dead=[1])]
    segments = [segment([words_of(timed(DESERT), None)], [0])]
    assert search(timed(DESERT), segments, load=lambda _: {}, budget=Budget()) == []


def test_an_empty_library_or_query_finds_nothing():
    assert search(timed(DESERT), [], load=lambda _: {}, budget=Budget()) == []
    assert find([]) == find(["", "♪ ?!"], typed=True) == []


def test_a_spent_budget_still_gives_the_likeliest_song():
    budget = Budget(0)
    assert [evidence.entry for evidence in find([*DESERT, HARBOUR[0]], budget=budget)] == [1]
    assert budget.ran_out


def test_a_song_is_found_among_more_than_are_aligned():
    random = np.random.default_rng(0)
    vocabulary = " ".join(HARBOUR + DESERT).split()
    others = [[" ".join(random.choice(vocabulary, 12))] for _ in range(400)]
    assert find(["we traded our bicycles for a barrel"], [*others, HARBOUR], typed=True)[0].entry == 400


@pytest.mark.parametrize(
    ("typed", "song", "line"),
    [
        ("traded my bicycle for some thunder", 0, 3),
        ("PAPER LANTERN", 0, 0),
        ("i love you", 0, 2),
        ("wires", 1, 1),
        ("kingyo wa yuuyake no yume", 2, 1),
        ("ｷﾝｷﾞｮは夕やけ", 2, 1),
        ("北極星", 2, 3),
        ("zhinanzhen zhi xiang dongtian", 3, 1),
        ("冬天", 3, 1),
        ("staryi kompas", 4, 1),
    ],
)
def test_a_half_remembered_line_gives_its_song_line_and_place(typed, song, line):
    best = find([typed], typed=True)[0]
    assert (best.entry, best.offset_s) == (song, 10 * line)
    assert line_at(words_of(timed(SONGS[song]), None), [Line(typed)]) == timed(SONGS[song])[line]


def test_untimed_lyrics_on_one_line_are_never_shown_whole():
    words = words_of([Line(" ".join(HARBOUR + DESERT))], None)
    line = line_at(words, [Line("telephone wires")])
    assert "telephone" in line.text
    assert len(line.text) <= 120
    assert line.start_s is None


def test_the_feature_and_the_index_are_all_arrays():
    words = words_of([Line("ah", 1, 2), Line("箱")], "ja")
    assert words.lines == (Line("ah", 1, 2), Line("箱"))
    for value in (words, build_index([words])):
        assert all(isinstance(getattr(value, field.name), np.ndarray) for field in dataclasses.fields(value))


def test_the_prior_is_the_share_of_live_songs_in_each_language():
    named = [(HARBOUR, "English"), (DESERT, "ENGL"), (DESERT, "en-GB"), (JAPANESE, None), (RUSSIAN, "ru")]
    features = [words_of(timed(song), language) for song, language in named]
    assert language_prior([segment(features, [0, 1]), segment(features, [2, 3, 4], [4])]) == {"en": 0.75, "ja": 0.25}
    assert language_prior([]) == {}


def test_lyrics_of_an_unknown_language_favour_none():
    prior = language_prior([segment([words_of(timed(DESERT), None)], [0])])
    assert prior["en"] == prior["es"]
    assert sum(prior.values()) == pytest.approx(1)
