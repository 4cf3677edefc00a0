"""`/help`, on one screen."""

import discord

from bot.chat.views.card import Card
from bot.settings import Settings
from bot.wording.languages import tr
from bot.wording.phrases import counted

JOBS = {
    "Name the original of a cover": (
        "`/identify` with a clip, or **Apps > Identify song** on any message. You can also mention Sabi with the "
        "clip, send it by DM, or post it in a listening channel. `/find` takes a line of the words."
    ),
    "Find a tune that you can only hum": (
        "Hum, sing or whistle 10 seconds into a voice message, by DM or in a listening channel. "
        "`/hum` and **Apps > Identify hum** search by melody alone. In a voice channel, use `/listen now`."
    ),
    "Hear the chorus": (
        "`/chorus` plays the hook of a library song or a file, with a map and buttons to jump around. "
        "`/play` does the same in a voice channel."
    ),
    "Ask for a song": (
        "When nothing matches, press **Ask for this song** or **Tell me when you have it**. If a post only gets ❔, "
        "use **Apps > Identify song** on it for those buttons."
    ),
    "Play": "`/quiz` plays choruses or intros to name, or names songs to hum.",
    "For moderators": (
        "`/library` adds and manages this server's songs. `/listen on` makes a listening channel. "
        "`/server` has the settings, and shows how often Sabi is right."
    ),
}


def guide_card(settings: Settings, songs: int, when_empty: str) -> Card:
    """The three jobs, the size of the library, and what is kept about a person."""
    searched = (
        tr("Sabi searches this community's own library: {count} here.", count=counted(songs, "song"))
        if songs
        else when_empty
    )
    embed = discord.Embed(title="Sabi", description=searched)
    for name, text in JOBS.items():
        embed.add_field(name=tr(name), value=tr(text), inline=False)
    privacy = tr(
        "A clip is deleted once it is answered, and words heard in it are never stored or "
        "shown. A file sent to `/chorus` is kept for {minutes:g} minutes. `/listen "
        "opt-out` keeps your posts out of automatic answers, and `/forget-me` deletes what is "
        "stored about you. A server's songs are deleted {days:g} days after "
        "Sabi is removed from it.",
        minutes=settings.keep_attachment_s / 60,
        days=settings.removal_grace_days,
    )
    privacy += tr(
        " If you ask to be told when a song arrives, features of your clip, never its sound, are kept for up to "
        "{days:g} days.",
        days=settings.wanted_days,
    )
    if settings.audd_token:
        privacy += tr(" A clip goes to AudD, another company, only if you press the button that says so.")
    return Card(embed=embed.add_field(name=tr("Privacy"), value=privacy, inline=False))
