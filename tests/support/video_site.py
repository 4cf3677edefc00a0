"""`bot.links.videos` as its own process, with the stand-in for DNS and an extractor for videos.test."""

from yt_dlp.extractor.common import InfoExtractor

from bot.links import videos
from tests.support.web import stand_in_for_dns


class StandInIE(InfoExtractor):
    _VALID_URL = r"http://videos\.test:\d+/watch/(?P<id>\w+)"

    def _real_extract(self, url):
        return {"id": self._match_id(url), **self._download_json(url, self._match_id(url))}


if __name__ == "__main__":
    stand_in_for_dns(setattr)
    videos.main(StandInIE())
