import json
import sys
from pathlib import Path

import pytest

from bot.errors import LinkError
from bot.links import videos
from bot.links.fetching import fetch
from bot.links.parsing import one_link
from bot.settings import Settings
from engine import Library, Limits, Options
from tests.support import web

STAND_IN = (sys.executable, "-m", "tests.support.video_site")


@pytest.fixture
async def pages(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    async with await Library.open(tmp_path / "library", Options(lyrics_model=None)) as library:
        yield videos.Pages(library, STAND_IN)


@pytest.fixture
def fetched(tmp_path, no_settings, pages):
    async def fetched(url, **settings):
        link = one_link(url)
        await fetch(link, tmp_path / "file", Settings(**{"link_sites": "*"} | settings), pages)
        return link.name, (tmp_path / "file").read_bytes()

    return fetched


@pytest.fixture
def inside():
    with web.running(web.PRIVATE) as running:
        yield running


def video(site, name, **fields):
    site.serve(f"/watch/{name}", json.dumps({"title": "A/B"} | fields).encode(), Content_Type="text/html")
    return site.url(f"/watch/{name}", "videos.test")


async def test_a_file_is_followed_through_redirects_and_named_by_its_server(site, fetched):
    site.serve("/1", b"sound", Content_Disposition="attachment; filename*=UTF-8''%E6%A1%9C.mp3")
    assert await fetched(site.serve("/short", status=302, Location="/1")) == ("桜.mp3", b"sound")


async def test_only_listed_sites_and_those_under_them_are_opened(site, fetched):
    url, listed = site.serve("/a.mp3", b"sound"), {"link_sites": "https://www.Music.test/, other.test"}
    assert await fetched(site.url("/a.mp3", "cdn.music.test"), **listed) == ("a.mp3", b"sound")
    away = site.serve("/away", status=302, Location=site.url("/a.mp3", "notmusic.test"))
    for link in (site.url("/a.mp3", "notmusic.test"), away):
        with pytest.raises(LinkError, match=r"notmusic\.test\. Its host allows: music\.test, other\.test"):
            await fetched(link, **listed)
    with pytest.raises(LinkError, match="not switched links on"):
        await fetched(url, link_sites="")
    assert site.asked == ["/a.mp3", "/away"]


@pytest.mark.parametrize("host", [web.PRIVATE, "inside.test", "both.test", f"[::ffff:{web.PRIVATE}]"])
async def test_a_private_address_is_never_reached(site, inside, fetched, host):
    secret = inside.url("/secret", host)
    for link in (secret, site.serve("/on", status=307, Location=secret)):
        with pytest.raises(LinkError, match="private address"):
            await fetched(link)
    assert inside.asked == []


@pytest.mark.parametrize(
    ("page", "sentence"),
    [
        ({"body": b"", "Content_Length": "2000000"}, "over the limit of 1 MB"),
        ({"body": bytes(2_000_000)}, "over the limit of 1 MB"),
        ({"body": b"cut", "Content_Length": "9"}, "could not be fetched from music.test"),
        ({"status": 500}, "status 500"),
        ({"status": 302, "Location": "/it"}, "redirects too many times"),
        ({"status": 302, "Location": "file:///song.mp3"}, "plain web address"),
    ],
)
async def test_a_link_that_cannot_be_used_says_why(site, fetched, page, sentence):
    with pytest.raises(LinkError, match=sentence):
        await fetched(site.serve("/it", **page), max_link_mb=1)


async def test_a_server_that_stalls_is_given_up(site, fetched):
    with pytest.raises(LinkError, match=r"over 0\.2 seconds"):
        await fetched(site.serve("/slow", None), link_timeout_s=0.2)


async def test_of_a_video_only_the_audio_is_fetched(site, fetched):
    site.serve("/audio", b"sound")
    formats = [
        {"url": site.url("/audio", "files.test"), "ext": "m4a", "vcodec": "none", "abr": 128},
        {"url": site.url("/lossless", "files.test"), "ext": "flac", "vcodec": "none", "abr": 900},
        {"url": site.url("/video", "files.test"), "ext": "mp4", "vcodec": "h264", "acodec": "aac"},
    ]
    assert await fetched(video(site, "a", formats=formats), link_sites="videos.test") == ("A⁄B.m4a", b"sound")
    assert site.asked == ["/watch/a", "/watch/a", "/audio"]


async def test_a_video_site_cannot_lead_to_a_private_address_either(site, inside, fetched, pages):
    with pytest.raises(LinkError, match="private address"):
        await fetched(video(site, "a", url=inside.url("/secret.mp3", "inside.test")))
    with pytest.raises(LinkError, match="no audio on that page"):
        await fetched(
            video(site, "b", _type="url", url=inside.url("/watch/c", "videos.test").replace("videos", "inside"))
        )
    site.serve("/watch/d", status=302, Location=inside.url("/secret", "inside.test"))
    with pytest.raises(LinkError, match="no audio on that page"):
        await pages.audio_of(one_link(site.url("/watch/d", "videos.test")).url, 60)
    assert inside.asked == []


async def test_a_page_that_never_ends_is_given_up(site, pages):
    site.serve("/watch/slow", None)
    with pytest.raises(TimeoutError):
        await pages.audio_of(one_link(site.url("/watch/slow", "videos.test")).url, 0.2)


async def test_a_page_that_takes_too_much_memory_costs_one_request(site, tmp_path):
    greedy = (sys.executable, "-c", "import time; held = b'x' * (250 << 20); time.sleep(600)")
    options = Options(lyrics_model=None, processes=True, limits=Limits(read_bytes=1 << 20, read_s=600))
    async with await Library.open(tmp_path / "library", options) as library:
        with pytest.raises(LinkError, match="too much time or memory"):
            await videos.Pages(library, greedy).audio_of(one_link(site.url("/watch/a")).url, 60)
        assert await library.read(len, "next") == 4


async def test_without_the_extra_a_page_says_what_to_install(site, fetched, monkeypatch):
    monkeypatch.setitem(sys.modules, "yt_dlp", None)
    with pytest.raises(LinkError, match="`links` extra"):
        await fetched(video(site, "a"))
