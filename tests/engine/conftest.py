import pytest

from tests.support.libraries import opened


@pytest.fixture
async def library(tmp_path):
    async with await opened(tmp_path / "library") as empty:
        yield empty
