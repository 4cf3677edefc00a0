from tests.support.discord_world import text_of
from tests.support.music import midi_file


async def test_a_server_sees_its_own_figures_and_no_path(world, tmp_path):
    (music := tmp_path / "private folder").mkdir()
    midi_file(music, 1, "verse")
    (music / "broken.mp3").touch()
    await world.library.sources.add(music)
    assert [change.kind async for change in world.library.sources.scan()] == ["added", "failed"]
    for seed, scope in [(2, world.guild.id), (3, 7), (4, 7)]:
        await world.library.add(midi_file(tmp_path, seed, "verse"), scope=scope)

    async def shown(command, **options):
        return (await world.alice.slash(world.channel, f"library {command}", **options)).response

    (theirs,) = await world.library.songs("Tune 3", scope=7, own=True)
    status, info = await shown("status"), await shown("info", song="Tune 1")
    fields = {field.name: field.value for field in status.embeds[0].fields}
    assert (fields["Songs"], fields["Shared songs"], "1 score" in text_of(info)) == ("1", "3", True)
    assert [word for word in ("private", "broken") if word in text_of(status) + text_of(info)] == []
    assert not (await shown("info", song=f"#{theirs.id}")).embeds
