import pytest

from solver.errors import CaseError
from solver.formats.tables import Table
from solver.formats.text import decode


def table(text):
    return Table(decode(text.encode(), "t.csv"), ["Bus ID", "MW"], id_column="Bus ID")


@pytest.mark.parametrize(
    "text",
    [
        "Bus ID,MW\n1,1234.5\n2,-0.25\n",
        "bus_id\tmw\r\n1\t1234.5\r\n2\t-0.25",
        "sep=;\nBus ID;MW\n1;1234,5\n2;-0,25\n",
        "Bus ID;MW\n1;1.234,5\n2;−0,25\n",
        'Loads, in MW\n\n BUS ID , "MW" ,,\n1,"1,234.5",,\n,,,\n# checked\nBUS ID,MW\n2, -2.5e-1\n\n',
        "MW|note|Bus ID\n1 234.5|a|1\n-.25||2\n",
    ],
)
def test_every_spelling_gives_the_same_numbers(text):
    assert table(text).numbers(["Bus ID", "MW"]).tolist() == [[1, 1234.5], [2, -0.25]]
    assert [row.number("MW") for row in table(text)] == [1234.5, -0.25]


@pytest.mark.parametrize(
    ("cell", "beside", "value"),
    [("1,234", "0,5", 1.234), ("1,234", "0.5", 1234), ("1.234", "0,5", 1234), ("1.234", "5", 1.234)],
)
def test_other_cells_settle_a_doubtful_separator(cell, beside, value):
    assert table(f"Bus ID;MW\n1;{cell}\n2;{beside}").numbers(["MW"])[0, 0] == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Bus ID;MW\n1;1,234\n2;5", "line 2: Bus ID '1': MW: '1,234' could be 1.234 or 1234"),
        ("Bus ID,MW\n\n1,5\n2,NaN", "line 4: Bus ID '2': MW: must be a number, not 'NaN'"),
        ("Bus ID,MW\n1,inf", "line 2: Bus ID '1': MW: must be a number"),
        ("Bus ID,MW\n1,5\n2", "line 3: Bus ID '2': MW: is empty"),
        ("Bus ID,MW\n1,5,5", "line 2: has 3 values, but the header has 2"),
        ('Bus ID,MW\n1,"5\n2,6\n', "line 2: a quote is left open"),
        ("Bus ID,MW\n1,5\nTotal,5", "line 3: 'Total' begins a row of totals"),
        ("Bus IDs,MW\n1,5", "line 1: no column 'Bus ID' (did you mean 'Bus IDs'?)"),
        ("Bus ID,MW,MW\n1,5,6", "column 'MW' appears more than once"),
        ("1,5", "no header line with the columns Bus ID, MW"),
    ],
)
def test_refuses_by_line_and_column(text, message):
    with pytest.raises(CaseError) as refused:
        table(text).numbers(["MW"])
    assert message in str(refused.value)
