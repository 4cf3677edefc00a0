import pytest

from tests.support.music import ffmpeg, part, performance, write

VIDEO = "-f lavfi -i color=s=16x16:d=8:r=2"
PICTURE = "-f lavfi -i color=s=16x16:d=1:r=1 -map 0 -map 1 -c:v png -disposition:v attached_pic"
FORMS = {
    "8 bits.wav": "-ar 8000 -c:a pcm_u8",
    "24 bits.wav": "-ar 44100 -ac 2 -c:a pcm_s24le",
    "float.wav": "-ar 96000 -c:a pcm_f32le",
    "surround.flac": "-af pan=5.1|FL=0.3*c0|FR=0.3*c0|FC=c0|BL=0.2*c0",
    "index at the end.m4a": "-c:a aac",
    "alac.m4a": "-c:a alac",
    "clip.wma": "",
    "clip.aiff": "",
    "clip.caf": "",
    "clip.webm": "",
    "voice-message.ogg": "-c:a libopus -b:a 32k",
    "video.mp4": VIDEO,
    "video.mov": VIDEO,
    "cover art.mp3": PICTURE,
    "wrong extension.txt": "-f mp3",
    "no extension": "-f ipod",
    "-i concat:桜 é %d.flac": "",
    "quiet.wav": "-af volume=-45dB",
    "clipped.wav": "-af volume=18dB",
    "one channel.wav": "-af pan=stereo|c1=c0",
    "opposite phase.mp3": "-af pan=stereo|c0=c0|c1=-1*c0",
    "after silence.flac": "-af adelay=40000",
}


@pytest.fixture(scope="module")
def clip(folder):
    return write(folder / "clip.wav", part(performance(2, singer=1), 20, 8))


async def answer(library, path):
    ranking = await library.identify(path)
    return ranking.verdict, ranking.matches[0].song.title, pytest.approx(ranking.matches[0].offset_s, abs=0.3)


@pytest.mark.parametrize("name", FORMS)
async def test_a_clip_gives_the_same_answer_in_any_form(library, clip, tmp_path, name):
    ffmpeg("-i", clip, *FORMS[name].split(), tmp_path / name)
    assert await answer(library, tmp_path / name) == ("match", "Song 2", 20)


@pytest.mark.parametrize("extension", ["wav", "mp3", "flac", "ogg", "webm"])
async def test_a_file_cut_off_part_way_gives_the_same_answer(library, clip, tmp_path, extension):
    ffmpeg("-i", clip, path := tmp_path / f"cut.{extension}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    assert await answer(library, path) == ("match", "Song 2", 20)
