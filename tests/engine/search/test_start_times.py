import numpy as np
import pytest

from engine.audio.decoding import RATE
from tests.support.music import part, performance, song_file, write


@pytest.mark.parametrize(("start_s", "heard_from_s", "offset_s"), [(0, 6, 20), (3, 6, 20), (10, 10, 24)])
async def test_a_span_is_in_the_files_time_and_the_offset_is_of_its_start(
    library, tmp_path, start_s, heard_from_s, offset_s
):
    await library.add(song_file(tmp_path, 1))
    clip = write(tmp_path / "clip.wav", np.pad(part(performance(1), 20, 12), (6 * RATE, 0)))
    best = (await library.identify(clip, start_s=start_s)).matches[0]
    assert (best.clip_start_s, best.clip_end_s, best.offset_s) == pytest.approx((heard_from_s, 18, offset_s), abs=0.5)
