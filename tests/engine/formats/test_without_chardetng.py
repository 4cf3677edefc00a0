import sys

import pytest

from engine import decode_text

LINES = {
    "gbk": "春天的雨落在古老的街道上\n我在窗前等待你的消息",
    "big5": "春天的雨落在古老的街道上\n我在窗前等待你的消息",
    "cp949": "봄비가 오래된 거리에 내리고\n나는 창가에서 너를 기다린다",
    "cp932": "春の雨が古い街に降る\n窓のそばで君を待っている",
    "euc_jp": "春の雨が古い街に降る\n窓のそばで君を待っている",
    "cp1251": "Весенний дождь идёт по старой улице\nЯ жду тебя у окна",
}


@pytest.mark.parametrize("encoding", LINES)
def test_a_code_page_is_told_where_chardetng_has_no_wheel(monkeypatch, encoding):
    monkeypatch.setitem(sys.modules, "chardetng_py", None)
    assert decode_text(LINES[encoding].encode(encoding)) == LINES[encoding]
