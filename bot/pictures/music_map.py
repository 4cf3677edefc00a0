"""The music map: a song's shape as a picture (Goto 2003, §3).

It is drawn for a phone, where it is shown at under half its size. It brings its own background, so it looks the same
in every theme, and rows differ by place, name and lightness, so it needs no colour vision.
"""

from dataclasses import replace

from bot.pictures.canvas import AMBER, BLUE, DIM, GRID, INK, PANEL, TRACK, Canvas, label
from bot.wording.languages import tr
from bot.wording.phrases import clock
from bot.wording.sections import section_name
from engine import Section, Structure, section_rows

# In pixels.
WIDTH = 900
LEFT, RIGHT = 190, WIDTH - 30  # The ends of the time axis.
TOP = 66  # Above the rows goes the playing position.
CHORUS_HEIGHT, ROW_HEIGHT, ROW_GAP = 66, 44, 10
AXIS_HEIGHT = 58
TEXT = 28  # About 11 points on a phone.
MOST_REPEATS = 5
TICKS_S = (5, 10, 15, 30, 60, 120, 300, 600, 1200, 3600)
MOST_TICKS = 7
NO_CHORUS = "none: a highlight"
ENDS = "Intro, outro"  # They share a row, where their places tell them apart.


def music_map(structure: Structure, position_s: float | None = None) -> bytes:
    """A PNG with the choruses on top, a row for each other kind of section, a time axis and the playing position."""
    groups = section_rows(replace(structure, repeats=structure.repeats[:MOST_REPEATS]))
    del groups["Chorus"]
    if ends := (*groups.pop("Intro", ()), *groups.pop("Outro", ())):
        groups[ENDS] = ends
    bottom = TOP + CHORUS_HEIGHT + len(groups) * (ROW_GAP + ROW_HEIGHT)
    picture = _Map(bottom, max(structure.duration_s, 1.0))
    rows = [("Chorus", structure.choruses, TOP, CHORUS_HEIGHT, AMBER)]
    for number, (name, group) in enumerate(groups.items()):
        top = TOP + CHORUS_HEIGHT + ROW_GAP + number * (ROW_GAP + ROW_HEIGHT)
        rows.append((name, group, top, ROW_HEIGHT, BLUE))
    for _, _, top, height, _ in rows:
        picture.canvas.box((LEFT, top, RIGHT, top + height), TRACK, radius=6)
    picture.axis()
    for name, sections, top, height, colour in rows:
        picture.row(name, sections, top, height, colour)
    if not structure.choruses:
        picture.highlight(structure.preview)
    if position_s is not None:
        picture.playhead(position_s)
    for name, sections, top, height, colour in rows:
        if name != ENDS:
            picture.captions(sections, top, height, colour)
    return picture.canvas.png()


class _Map:
    def __init__(self, bottom: int, duration_s: float) -> None:
        self.canvas = Canvas(WIDTH, bottom + AXIS_HEIGHT)
        self.bottom, self.duration_s = bottom, duration_s

    def x(self, time_s: float) -> float:
        return LEFT + (RIGHT - LEFT) * min(max(time_s / self.duration_s, 0), 1)

    def axis(self) -> None:
        step = next((step for step in TICKS_S if self.duration_s / step < MOST_TICKS), TICKS_S[-1])
        for time_s in range(0, int(self.duration_s) + 1, step):
            x = self.x(time_s)
            self.canvas.line([(x, TOP), (x, self.bottom + 10)], GRID, 2)
            self.canvas.text((min(x, WIDTH - 44), self.bottom + 32), clock(time_s), DIM, TEXT)

    def row(self, name: str, sections: tuple[Section, ...], top: int, height: int, colour: str) -> None:
        middle, name = top + height / 2, label(tr(name) if name == ENDS else section_name(name), name)
        self.canvas.text((LEFT - 14, middle), name, AMBER if colour == AMBER else INK, TEXT, anchor="rm")
        for section in sections:
            self.canvas.box(self._box(section, top, height), colour, radius=6)

    def captions(self, sections: tuple[Section, ...], top: int, height: int, colour: str) -> None:
        """Drawn last, each on a patch of its own colour, so that the playhead passes behind them."""
        for number, section in enumerate(sections, 1):
            if len(sections) > 1 or colour == AMBER or section.key_shift:
                self._caption(number, section.key_shift, self._box(section, top, height), colour)

    def _box(self, section: Section, top: int, height: int) -> tuple[float, float, float, float]:
        left = self.x(section.start_s) + 1.5
        return left, top, max(self.x(section.end_s) - 1.5, left + 3), top + height

    def _caption(self, number: int, key_shift: int, box: tuple[float, float, float, float], colour: str) -> None:
        """A section's number and any key change. Where both do not fit, the key change wins."""
        left, top, right, bottom = box
        x, y, room = (left + right) / 2, (top + bottom) / 2, right - left - 4
        ink = PANEL if colour == AMBER else INK
        reach = min(room / 2, self.canvas.width_of(f"{number}{'00' * bool(key_shift)}", TEXT) / 2 + 4)
        if key_shift or self.canvas.width_of(str(number), TEXT) <= room:
            rise = (bottom - top) / 2 - 4 if key_shift else TEXT / 2
            self.canvas.box((x - max(reach, 0), y - rise, x + max(reach, 0), y + rise), colour, radius=0)
        if not key_shift:
            if self.canvas.width_of(str(number), TEXT) <= room:
                self.canvas.text((x, y), str(number), ink, TEXT)
            return
        if colour == AMBER:
            if self.canvas.width_of(str(number), TEXT) <= room:
                self.canvas.text((x, top + 17), str(number), ink, TEXT)
            y = bottom - 17
        size, half = TEXT - 2, 8
        amount = str(abs(key_shift))
        width = 2 * half + 2 + self.canvas.width_of(amount, size)
        if width <= room:
            self.canvas.text((x + width / 2, y), amount, ink, size, anchor="rm")
            x += half - width / 2
        tip = half if key_shift < 0 else -half
        self.canvas.polygon([(x - half, y - tip), (x + half, y - tip), (x, y + tip)], ink)

    def highlight(self, section: Section) -> None:
        left, right = self.x(section.start_s), self.x(section.end_s)
        self.canvas.box((left, TOP, max(right, left + 3), TOP + CHORUS_HEIGHT), TRACK, radius=6, outline=AMBER)
        words, y = label(tr(NO_CHORUS), NO_CHORUS), TOP + CHORUS_HEIGHT / 2
        needed = self.canvas.width_of(words, TEXT) + 24
        if right - left >= needed:
            self.canvas.text(((left + right) / 2, y), words, INK, TEXT)
        elif RIGHT - right >= needed:
            self.canvas.text((right + 12, y), words, INK, TEXT, anchor="lm")
        else:
            self.canvas.text((left - 12, y), words, INK, TEXT, anchor="rm")

    def playhead(self, position_s: float) -> None:
        x, time = self.x(position_s), clock(position_s)
        self.canvas.line([(x, TOP - 6), (x, self.bottom + 8)], PANEL, 8)
        self.canvas.line([(x, TOP - 8), (x, self.bottom + 8)], INK, 4)
        self.canvas.polygon([(x - 10, TOP - 17), (x + 10, TOP - 17), (x, TOP - 3)], INK)
        half = self.canvas.width_of(time, TEXT) / 2 + 12
        centre = min(x, WIDTH - half - 8)
        self.canvas.box((centre - half, TOP - 54, centre + half, TOP - 16), INK, radius=10)
        self.canvas.text((centre, TOP - 35), time, PANEL, TEXT)
