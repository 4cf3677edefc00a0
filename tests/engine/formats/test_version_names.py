import pytest

from engine.formats.version_names import bare_title, is_derived


@pytest.mark.parametrize(
    ("title", "bare", "derived"),
    [
        ("Paper Lanterns", "paper lanterns", False),
        ("Paper Lanterns (Live at the Harbour)", "paper lanterns", True),
        ("Paper Lanterns - 2011 Remaster", "paper lanterns", False),
        ("Paper Lanterns - Club Remix", "paper lanterns", True),
        ("Paper Lanterns [Karaoke]", "paper lanterns", True),
        ("Paper Lanterns acoustic cover", "paper lanterns", True),
        ("Paper Lanterns covered by Mio", "paper lanterns", True),
        ("Paper Lanterns feat. Mio", "paper lanterns", False),
        ("Live and Let Die", "live and let die", False),
        ("Live Forever (Live)", "live forever", True),
        ("Cover Me", "cover me", False),
        ("A Reason to Live", "a reason to live", False),
        ("【歌ってみた】夜に駆ける", "夜に駆ける", True),
        ("夜に駆けるを歌ってみた", "夜に駆ける", True),
        ("「夜に駆ける」カバー", "夜に駆ける", True),
        ("后来（翻唱）", "后来", True),
        ("后来DJ版", "后来", True),
        ("Oh" + " live" * 58 + " on", "oh" + " live" * 58 + " on", False),
        ("Track 03", "", False),
    ],
)
def test_a_title_is_split_into_the_song_and_the_version(title, bare, derived):
    assert (bare_title(title), is_derived(title)) == (bare, derived)
