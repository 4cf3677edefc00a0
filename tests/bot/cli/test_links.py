from tests.support import discord_songs as songs


def test_the_terminal_takes_links_once_they_are_on(sabi, stocked, site, monkeypatch):
    clip, song = site.serve("/a.wav", songs.clip(1, 10, 16)), site.serve("/Ana%20-%20Door.wav", songs.recording(3))
    assert "SABI_LINK_SITES" in sabi("identify", clip).err
    monkeypatch.setenv("SABI_LINK_SITES", "music.test")
    answer = sabi("identify", "--json", f"{clip}?t=8").record
    assert (answer["file"], answer["matches"][0]["id"], round(answer["matches"][0]["offset_s"])) == (
        f"{clip}?t=8",
        1,
        18,
    )
    assert sabi("add", song).out.strip().endswith("added as 3, Door – Ana")
    assert sabi("chorus", "--json", song).record["preview"]["end_s"] > 7
    assert "status 404" in sabi("hum", site.url("/gone")).err
