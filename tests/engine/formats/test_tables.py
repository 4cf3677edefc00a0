import csv
import io

import pytest

from engine import SabiError, read_table, write_table

COLUMNS = ("id", "title", "artist")
RISKY = ["=LOVE", "+1", "-ERROR", "@home", "＝a", "1-2", "007", "TRUE", "1e5", "May 4", "4:44", "50%", "#N/A", "'39"]
PLAIN = ["Tide", "港", 'The "Tide", again', "99 Luftballons", "May", "a\nb", "???", ""]


def read(data):
    return [(row.line, row.cells) for row in read_table(data, COLUMNS, numbers={"id"})]


def test_what_a_spreadsheet_would_run_or_change_is_guarded():
    data = write_table(COLUMNS, [(7, title, None) for title in [*RISKY, *PLAIN, "a;=b"]])
    assert data.startswith(b'\xef\xbb\xbf"id","title","artist"\r\n7,')
    titles = [row[1] for row in csv.reader(io.StringIO(data.decode("utf-8-sig")))]
    assert titles[1:] == [*(f"'{title}" for title in RISKY), *PLAIN, "a;'=b"]


def test_every_title_comes_back_as_it_was():
    titles = [*RISKY, *PLAIN, "a;=b", "a;'=b", "'Til Dawn", "'=a"]
    data = write_table(COLUMNS[:2], enumerate(titles))
    assert [cells["title"] for _, cells in read(data)] == titles


@pytest.mark.parametrize(
    ("text", "encoding", "line"),
    [
        ('id,title,artist\n12,"Été, 1",Zoë', "utf-8", 2),
        ("sep=;\r\nID;Title;Artist\r\n12,0;Été, 1;Zoë\r\n", "cp1252", 3),
        ("My songs\t\t\n\n Artist \tplays\tTITLE\tId\n\t\t\t\nZoë\t3\tÉté, 1\t12.0\t\n", "utf-16", 5),
        ('id, title, artist\r12, "Été, 1", Zoë\rid,title,artist\r12,"Été, 1",Zoë', "utf-8-sig", 2),
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(text, encoding, line):
    assert read(text.encode(encoding)) == [(line, {"id": "12", "title": "Été, 1", "artist": "Zoë"})]


def test_a_typed_apostrophe_stays_and_a_missing_cell_is_not_an_empty_one():
    assert read(b"id;title;artist\n1,234;'Til Dawn\n2;;") == [
        (2, {"id": "1234", "title": "'Til Dawn"}),
        (3, {"id": "2", "title": "", "artist": ""}),
    ]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no header"),
        (b"1,Tide", "no header"),
        (b"id,title,Title", "Line 1 has two columns called title"),
        (b"id,title\n1,Tide, again", "Line 2 has more cells"),
        (b'id,title\n1,"a\nb"\n2,"Tide\n3,Ebb', "Line 4 has a quotation mark"),
        (b"id,title\n1.5,Tide", "line 2, the id 1.5 is not"),
        (b"id,title\n1.000,Tide", "line 2, the id 1.000 is not"),
        (b"id,title\n,Tide", "Line 2 has no id"),
        (b"id,title\n1,Tide\n1.0,Ebb", "Lines 2 and 3 have the same id"),
        (b"id,title\n1,#NAME?", "Line 2 has #NAME"),
        (b"id,title\n1,?????", "Line 2 has question marks"),
        (b"PK\3\4", "Save it as CSV"),
        pytest.param(b"id,title" + b"\n" * 250_001, "250,000 lines", id="lines"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_line_and_cause(data, cause):
    with pytest.raises(SabiError, match=cause):
        read(data)
