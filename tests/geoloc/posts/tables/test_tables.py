import csv
import io

import pytest
from msgspec.structs import replace

from geoloc import GeolocError, Geotag, Post
from tests.support.wire import BOX, ESCAPED, ID, POST, STOCKHOLM, TEXT, TIME, TIME_MS

CLEAN = (
    "id,text,user_location,lang,lat,lon\n"
    f'{ID},"Fika, på ""Söder""\nidag",Stockholm,sv,59.33,18.07\n'
    "2,Café; ’bra’,São Paulo,pt,-23.55,-46.63\n"
)
POSTS = [
    Post(id=ID, text='Fika, på "Söder"\nidag', location="Stockholm", language="sv", geotag=STOCKHOLM),
    Post(id="2", text="Café; ’bra’", location="São Paulo", language="pt", geotag=Geotag(-46.63, -23.55)),
]
HEADER, BODY = CLEAN.split("\n", 1)
ROWS = list(csv.reader(io.StringIO(CLEAN)))


def written(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": written(ROWS).replace("\r\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "tabs": written(ROWS, delimiter="\t"),
    "excel unicode text": written(ROWS, delimiter="\t").encode("utf-16"),
    "bars": written(ROWS, delimiter="|"),
    "decimal commas": written([[cell.replace(".", ",") for cell in row] for row in ROWS], delimiter=";"),
    "delimiter hint": "sep=;\n" + written(ROWS, delimiter=";"),
    "all quoted": written(ROWS, quoting=csv.QUOTE_ALL),
    "empty rows": f"\n{HEADER}\n,,,,,\n\n{BODY}\n , ,,,,\n",
    "title": f"Tweets, by text,,,,,\nExported 2021-03-14\n\n{CLEAN}",
    "upper case": f"{HEADER.upper()}\n{BODY}",
    "other names": f"Tweet ID, Full Text, User Location, Language, Latitude, Longitude\n{BODY}",
    "other order": written([row[::-1] for row in ROWS]),
    "pandas index": written([[index, *row] for index, row in zip(["", 0, 1], ROWS, strict=True)]),
    "trailing delimiter": written([ROWS[0], *([*row, ""] for row in ROWS[1:])]),
    "joined end to end": written([ROWS[0], ROWS[1], ROWS[0], ROWS[2]]),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_table_saved_in_any_way_gives_the_same_posts(read_file, way):
    result = read_file(SAVED[way])
    assert (result.posts, result.remarks) == (POSTS, [])


def test_windows_1252_gives_the_same_posts_and_names_the_flag(read_file):
    result = read_file(CLEAN.encode("cp1252"))
    assert result.posts == POSTS
    assert "cp1252" in result.remarks[0] and "--encoding" in result.remarks[0]


@pytest.mark.parametrize(
    ("encoding", "text"),
    [
        ("cp1251", "Сегодня в Москве идёт снег и очень холодно на улице"),
        ("cp932", "今日は東京で友達とラーメンを食べました。とても美味しかったです"),
    ],
)
def test_the_code_page_of_another_script_is_detected(read_file, encoding, text):
    result = read_file(f"id,text\n1,{text}\n".encode(encoding))
    assert result.texts == [text]
    assert encoding in result.remarks[0]


def test_the_flag_settles_the_code_page(read_file):
    result = read_file("text\nŁódź\n".encode("cp1250"), encoding="cp1250")
    assert (result.texts, result.remarks) == (["Łódź"], [])


def test_a_stray_byte_does_not_spoil_utf8(read_file):
    result = read_file("text\n東京タワー\n".encode() + b"caf\xe9\n")
    assert result.texts == ["東京タワー", "café"]
    assert result.remarks[0].startswith("data:3: some bytes are not UTF-8")


TOOLS = {
    "twarc-csv": {
        "id": ID,
        "conversation_id": "5",
        "author_id": "42",
        "created_at": TIME,
        "text": ESCAPED,
        "lang": "sv",
        "author.created_at": "2010-01-01T00:00:00.000Z",
        "author.description": "Baker",
        "author.location": "Stockholm",
        "geo.coordinates.coordinates": "[18.07, 59.33]",
        "geo.geo.bbox": "[17.0, 59.0, 19.0, 60.0]",
        "__twarc.retrieved_at": "2022-01-01T00:00:00+00:00",
    },
    "hydrator": {
        "coordinates": "18.07,59.33",
        "created_at": "Sun Mar 14 15:09:26 +0000 2021",
        "id": ID,
        "lang": "sv",
        "place": "Solna",
        "text": ESCAPED,
        "tweet_url": "https://example.com/1",
        "user_id": "42",
        "user_description": "Baker",
        "user_location": "Stockholm",
        "user_screen_name": "baker",
    },
    "rtweet": {
        "user_id": "x42000",
        "status_id": f"x{ID}",
        "created_at": "2021-03-14 15:09:26",
        "text": ESCAPED,
        "lang": "sv",
        "retweet_text": "NA",
        "geo_coords": "59.33 18.07",
        "coords_coords": "NA NA",
        "location": "Stockholm",
        "description": "Baker",
        "account_lang": "NA",
    },
    "pandas": {
        "": "0",
        "created_at": "2021-03-14 15:09:26+00:00",
        "id": ID,
        "full_text": ESCAPED,
        "user": repr({"id": 42, "location": "Stockholm", "description": "Baker", "lang": None}),
        "coordinates": repr({"type": "Point", "coordinates": [18.07, 59.33]}),
        "lang": "sv",
    },
    "excel": {
        "ID": f'="{ID}"',
        "Date": "14.03.2021 15:09:26",
        "Tweet": TEXT,
        "User ID": "42.0",
        "Bio": "Baker",
        "Location": "Stockholm",
        "Language": "sv",
        "Lat": "59,33",
        "Long": "18,07",
    },
}


@pytest.mark.parametrize("tool", TOOLS)
def test_each_tools_table_is_read(read_file, tool):
    result = read_file(written([TOOLS[tool], TOOLS[tool].values()]))
    assert result.posts == [replace(POST, user_id="42000" if tool == "rtweet" else "42")]
    assert result.remarks == []


def test_twarc_csvs_line_breaks_are_restored(read_file):
    assert read_file("id,text,__twarc.retrieved_at\n1,to\\nOslo,\n").texts == ["to\nOslo"]


def test_rtweets_box_has_its_longitudes_first(read_file):
    assert read_file("text,bbox_coords\na,17 19 19 17 59 59 60 60\n").posts[0].geotag == BOX


def test_geotext_has_no_header(read_file):
    (post,) = read_file('USER_1\t40.5\t-73.5\t"a ||| b\n').posts
    assert post == Post(id="1", text='"a ||| b', user_id="USER_1", geotag=Geotag(-73.5, 40.5))


def test_a_table_of_text_alone_is_numbered(read_file):
    assert read_file("Text\nHello, Oslo\n\nBye\n").posts == [Post(id="1", text="Hello, Oslo"), Post(id="2", text="Bye")]


def test_a_text_that_is_json_does_not_make_the_table_json(read_file):
    assert read_file('text\nOslo\n{"a": 1}\nBergen\n').texts == ["Oslo", '{"a": 1}', "Bergen"]


def test_numbers_run_on_through_a_long_table(read_file):
    assert [post.id for post in read_file("text\n" + "a\n" * 2500).posts] == [str(n) for n in range(1, 2501)]


def test_quotes_in_a_scripts_tsv_are_text(read_file):
    assert read_file('id\ttext\n1\t"Hi" she said\n2\t"open\n3\tend\n').texts == ['"Hi" she said', '"open', "end"]


def test_the_tweets_own_place_is_never_the_users_location(read_file):
    assert read_file("text,user_location,location,place\na,,Solna,Solna\n").posts[0].location == ""


@pytest.mark.parametrize(
    "cell", ["−46.5", "(46.5)", "46.5-", "46.5 W", "W46,5", "46.5°W", "46°30′W", "46° 29' 60\" w", "－４６．５"]
)
def test_degrees_are_read_as_people_write_them(read_file, cell):
    result = read_file(written([["text", "lat", "lon"], ["a", "23.5° S", cell]]))
    assert (result.posts[0].geotag, result.remarks) == (Geotag(-46.5, -23.5), [])


@pytest.mark.parametrize(
    ("row", "words"),
    [("a,about 59,18", "'about 59' gives no geotag"), ("a,59 E,18", "'59 E'"), ("a,139,35", "swapped")],
)
def test_degrees_that_are_left_out_get_a_warning(read_file, row, words):
    result = read_file(f"text,lat,lon\n{row}\n")
    assert result.posts[0].geotag is None
    assert words in result.remarks[0]


def test_a_pair_that_could_be_either_way_round_is_refused_until_it_is_named(read_file):
    table = 'text,coordinates\na,"59.33, 18.07"\n'
    with pytest.raises(GeolocError, match=r"data:2: .*--column lon_lat=coordinates or --column lat_lon=coordinates"):
        read_file(table)
    assert read_file(table, columns={"lat_lon": "coordinates"}).posts[0].geotag == STOCKHOLM
    assert read_file(table, columns={"lon_lat": "coordinates"}).posts[0].geotag == Geotag(59.33, 18.07)


def test_a_later_row_settles_the_order_of_a_pair(read_file):
    assert read_file('text,coords\na,"59.33, 18.07"\nb,"35.7, 139.7"\n').posts[0].geotag == STOCKHOLM


def test_a_text_column_of_another_name_must_be_named(read_file):
    table = "nr,Meddelande,när\n1,Hej,2021-03-14 15:09:26\n"
    with pytest.raises(GeolocError, match="--column text=NAME"):
        read_file(table)
    posts = read_file(table, columns={"text": "meddelande", "created_at": "När"}).posts
    assert posts == [Post(id="1", text="Hej", created_at_ms=TIME_MS)]


def test_a_text_column_is_not_overlooked_in_silence(read_file):
    result = read_file("Meddelande,location\nHej,Umeå\n")
    assert result.posts == [Post(id="1", location="Umeå")]
    assert "--column text=NAME" in result.remarks[0]


def test_a_named_column_that_is_not_there_is_refused(read_file):
    with pytest.raises(GeolocError, match="every column that --column names"):
        read_file(CLEAN, columns={"location": "home"})


def test_a_row_with_nothing_to_locate_is_kept_with_a_warning(read_file):
    result = read_file("id,text\n1,\n")
    assert result.posts == [Post(id="1")]
    assert "data:2: this row has nothing to locate" in result.remarks[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [("2,a,b,en", "4 cells"), ("2", "1 cells"), ('2,"open,en', "quote is never closed"), ("Total,,", "totals")],
)
def test_a_bad_row_is_reported_and_takes_no_other_with_it(read_file, row, cause):
    result = read_file(f'id,text,lang\n1,"first\nrow",en\n{row}\n3,"third",en\n4,last,en\n')
    assert result.texts == ["first\nrow", "third", "last"]
    assert result.remarks[0].startswith("data:4: skipped: ") and cause in result.remarks[0]
    assert result.summary == "Read 3 posts; also 1 bad line."


@pytest.mark.parametrize("end", ["2,cut o", '2,"cut\no'])
def test_a_table_that_is_cut_off_is_reported(read_file, end):
    result = read_file(f"id,text,lang\n1,whole,en\n{end}")
    assert result.texts == ["whole"]
    assert result.remarks[0].startswith("data:3: skipped: ") and "cut off" in result.remarks[0]
