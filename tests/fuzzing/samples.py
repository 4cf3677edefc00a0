"""Small well-formed inputs for each parser, and the containers that hold them."""

import io
import zipfile

LYRICS = (
    "[ar:Keepers]\n[offset:+500]\n[00:00.00]作词 : 某人\n[00:10.50][1:00:02.5]F: <00:10.50>Paper lanterns\n[Chorus]\nla"
)
SHEET = """REM DATE 1991
PERFORMER "Various Artists"
TITLE "Тихая гавань"
FILE "C:\\Rips\\album.wav" WAVE
  TRACK 01 AUDIO
    TITLE "Keepers / Lanterns"
    INDEX 01 00:00:00
  TRACK 02 AUDIO
    PERFORMER "Guest"
    INDEX 00 00:11:00
    INDEX 01 00:12.5
"""
LABELS = (
    "8.1\t36\tVerse 1\n48.2\t70.9\tChorus 1\n\\\t100\t-1\n80\t107.9\tVerse 2\n121\t143.7\tChorus 2 (key +2)\n",
    "0:10 intro\n0:30,5 サビ\n1:00 end\n",
    "WEBVTT\n\n00:00:48.200 --> 00:01:10.900\n<b>Chorus</b>\n",
    '#,Name,Start,End,Length\nR1,"Chorus",0:48.2,,22.7\n',
    "From 48s to 1m10s and 2:01,5-end",
)
ULTRASTAR = (
    "#TITLE:Café\n#ARTIST:Keepers\n#MP3:a.mp3\n#YEAR:1991\n#BPM:150,5\n#GAP:1000\n#RELATIVE:yes\nP1\n"
    + "".join(f": {5 * number} 4 {number} la \n" for number in range(6))
    + "- 30 40\nB 0 200\nP3\n* 0 4 2 ~\nF 5 2 0 yo\nP2\n"
    + "".join(f": {5 * number} 4 {7 - number} lo\n" for number in range(6))
    + "E\n"
)
TABLE = 'sep=;\nSongs\n\nID;Title;plays\n12.0;"\'=Tide;\'-a ""b""";3\n1,234;港\n'
PLAYLIST = "#EXTM3U\n#PLAYLIST:港\n..\\a b.mp3\nfile:///C:/a%20b.mp3\nhttps://a.test/a\n"
TEXTS = {
    "utf-8-sig": "l'été 桜\r\n",
    "utf-16": "#TITLE:Frère\r",
    "utf-16-be": "the tide\n",
    "cp1252": "\x1b[01m¿Qué será? it’s",
    "cp1250": "#ENCODING:CP1250\nŁąka",
    "cp1251": "Ветер идёт через тихую гавань\nМы смотрим на дальние огни",
    "cp932": "今夜の風\n港",
    "gbk": "今天的风吹过安静的港口\n我们一起看着远方的灯火",
    "iso2022_jp": "さくら",
}
NAMES = (
    "Music/Keepers/1991 - Harbour [FLAC]/CD 1/02 Lanterns (Live).mp3",
    "SC8101-02 - Bowie, David - 「港」カバー [a01QQZyl-_I].webm",
    "<@1> **Zoë**'s 「港」を歌ってみた！【cover】\nmy cover of Tide by Keepers #a",
    "See <https://a.test/Song_(Live).ogg?t=1m30s#t=7> or https://discord.com/channels/1/2/3.",
)


def midi_of(*tracks):
    """A MIDI file of 96 ticks a beat, from the events of each track."""
    chunks = (b"MTrk" + (len(track) + 4).to_bytes(4) + track + b"\0\xff\x2f\0" for track in tracks)
    return b"MThd\0\0\0\6\0\1" + len(tracks).to_bytes(2) + b"\0\x60" + b"".join(chunks)


def notes_of(count, *, channel=0, ticks=48, sung=b""):
    """The events of a rising tune, with a syllable on each note if one is `sung`."""
    lyric = b"\0\xff\5" + bytes([len(sung)]) + sung if sung else b""
    pitches = (60 + (2 * number + channel) % 13 for number in range(count))
    return b"".join(lyric + bytes([0, 0x90 | channel, pitch, 90, ticks, pitch, 0]) for pitch in pitches)


def flac_of(comments):
    """A FLAC file with these tags and no sound."""
    fields = b"".join(len(data := comment.encode()).to_bytes(4, "little") + data for comment in comments)
    block = bytes(4) + len(comments).to_bytes(4, "little") + fields
    return b"fLaC\0\0\0\x22" + bytes(10) + b"\3\xe8\0\xf0" + bytes(20) + b"\x84" + len(block).to_bytes(3) + block


def id3_of(frames):
    """An ID3v2.3 tag of these pairs of a name and data, with no sound after it."""
    body = b"".join(name + len(data).to_bytes(4) + b"\0\0" + data for name, data in frames)
    return b"ID3\3\0\0" + bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0)) + body


def zip_of(members, *, encoding=None, method=zipfile.ZIP_DEFLATED):
    """A zip of these names and contents. With an `encoding`, the names are in that code page, as on Windows."""
    stand_ins = {name: chr(ord("A") + at) * len(name.encode(encoding)) for at, name in enumerate(members) if encoding}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(stand_ins.get(name, name)), content, method)
    data = buffer.getvalue()
    for name, stand_in in stand_ins.items():
        data = data.replace(stand_in.encode(), name.encode(encoding))
    return data


def chapters_of(titles, seconds):
    """Chapters of one length, in ffmpeg's metadata format."""
    chapter = "[CHAPTER]\nTIMEBASE=1/1000\nSTART={}\nEND={}\ntitle={}\n"
    chapters = (chapter.format(1000 * seconds * at, 1000 * seconds * (at + 1), each) for at, each in enumerate(titles))
    return ";FFMETADATA1\ntitle=Harbour\nartist=Keepers\n" + "".join(chapters)
