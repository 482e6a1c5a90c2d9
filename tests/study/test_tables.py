"""A table as people save it gives the numbers of a clean one, or a message with the line and the cause."""

import numpy as np
import pandas as pd
import pytest

from sweep.errors import StudyError
from sweep.study import limits
from sweep.study.tables import read_table

NAMES = ["year", "catch", "index"]
VALUES = [[1990, 1991, 1992], [809, 1250.5, 12000], [3.49, np.nan, 0.125]]
CLEAN = "year,catch,index\n1990,809,3.49\n1991,1250.5,\n1992,12000,0.125\n"
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")
FROM_R = '"year" "catch" "index"\n"1" 1990 809 3.49\n"2" 1991 1250.5 NA\n"3" 1992 12000 0.125\n'
SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": CONTINENTAL,
    "with points between thousands": CONTINENTAL.replace("1250", "1.250").replace("12000", "12.000"),
    "with spaces between thousands": CONTINENTAL.replace("1250", "1\u202f250").replace("12000", "12\xa0000"),
    "commas between thousands": CLEAN.replace("1250.5", '"1,250.5"').replace("12000", '"12,000"'),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": CONTINENTAL.replace(";", "\t"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": ("Pêche au thon, côte d’Ivoire;;\n" + CONTINENTAL).encode("cp1252"),
    "title": "Catch, 1990, 1991, 1992\nyear\n\n" + CLEAN,
    "hint for Excel": "sep=;\n" + CONTINENTAL,
    "empty rows and columns": ",,,,\n" + "".join(f",{line},\n,,,,\n\n" for line in CLEAN.split()),
    "row of units": CLEAN.replace("index\n", "index\n,t,kg/hour\n"),
    "units and capitals": CLEAN.replace("year,catch", "Year,Catch (t)"),
    "comments and a note": "# made by hand\n"
    + CLEAN.replace("1991", "# revised\n1991")
    + "Source: logbooks\n",
    "column of remarks": CLEAN.replace("index", "index,remark").replace("3.49", '3.49,"late; 1,5 t\nmore"'),
    "short row": CLEAN.replace("1250.5,", "1250.5"),
    "R's write.table": FROM_R,
    "R's write.csv": '"",' + FROM_R.replace(" ", ","),
    "R's write.csv2": '"";' + FROM_R.replace(" ", ";").replace(".", ","),
    "NumPy's savetxt": "# year catch index\n1.99e+03 809 3.49\n1991 1250.5 nan\n1992   1.2e4 .125\n",
}


def read(folder, content):
    (folder / "catches.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table("catches.csv", NAMES, folder)
    return [table.numbers(name, gaps=name == "index") for name in NAMES]


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_table_gives_the_clean_numbers(tmp_path, form):
    np.testing.assert_array_equal(read(tmp_path, SAVED[form]), VALUES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1250.5", "NA"), "catches.csv, line 3: the value of 'catch' is missing"),
        ("Title\n\n" + CLEAN.replace("809", "8o9"), "line 4: '8o9' under 'catch' is not a number"),
        (CLEAN.replace("809", "#DIV/0!"), "line 2: '#DIV/0!' under 'catch' is not a number"),
        (CLEAN.replace("809", "1e999"), "line 2: the value of 'catch' is not finite"),
        (CLEAN.replace("catch", "cacth"), "no column 'catch' in its header; did you mean 'cacth'"),
        (
            "year;catch;index\n1990;1.234;2\n",
            "line 2: '1.234' under 'catch' is ambiguous: it may be 1.234 or 1234",
        ),
        ('year,catch,index\n1990,"1,234",2\n', "line 2: '1,234' under 'catch' is ambiguous"),
        (CONTINENTAL.replace("0,125", "0.125"), "line 4: '0.125' under 'index' has another decimal mark"),
        ("year,catch,index\n1990,809,3,49\n1991,854,3,38\n", "line 2 has 4 cells, and the header has 3"),
        ("year catch index\n1990 809 3.5\n1991 3.4\n", "line 3 has 2 cells.*write NA"),
        (CLEAN.replace("index", "catch"), "two columns called 'catch'"),
        (CLEAN.partition("\n")[2], "no row of column names"),
        ("year,catch,index\n", "no rows of numbers"),
        ("", "empty"),
        (b"PK\x03\x04\x00\x00" + bytes(range(256)), "not a text file"),
        ("year\n" + "1\n" * (limits.TABLE_ROWS + 1), "more rows than the limit of 100,000"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_fault_is_named_with_its_line(tmp_path, content, message):
    with pytest.raises(StudyError, match=message):
        read(tmp_path, content)


def test_a_frame_and_lists_are_tables_too():
    lists = dict(zip(NAMES, VALUES, strict=True))
    frame = pd.DataFrame(lists)
    for source in lists, frame, frame.set_index("year"), frame.convert_dtypes(), frame.astype(str):
        table = read_table(source, NAMES)
        np.testing.assert_array_equal([table.numbers(name, gaps=True) for name in NAMES], VALUES)
        with pytest.raises(StudyError, match="the table, row 2: the value of 'index' is missing"):
            table.numbers("index")
