"""A guess about dates or encodings is plausible for the whole column, or it is refused."""

import io

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from stageboot.data.reader import read_table
from stageboot.errors import InputError


def file_of(dates, name):
    return f"{name};x\n" + "".join(f"{date};{row}\n" for row, date in enumerate(dates.split("|")))


def serials(epoch):
    days = pd.bdate_range("2015-03-02", periods=20) - pd.Timestamp(epoch)
    return "|".join(map(str, days.days))


QUARTERS = "1990-01|1990-04|1990-07|1990-10|1991-01"


@pytest.mark.parametrize("name", ["date", "when"])
@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("19901|19902|19903|19904|19911", QUARTERS),
        ("19901.0|19902.0|19903.0|19904.0|19911.0", QUARTERS),
        ("20200102.0|20200103.0", "2020-01-02|2020-01-03"),
        ("199001|199002|199003|199004|199101", QUARTERS),
        ("1990|1990.25|1990.5|1990.75|1991", QUARTERS),
        ("1990 I|1990 II|1990 III|1990 IV|1991 I", QUARTERS),
        ("1990K1|1990K2|1990K3|1990K4|1991K1", QUARTERS),
        ("1/1/1990|4/1/1990|7/1/1990|10/1/1990|1/1/1991", QUARTERS),
        ("1/1/90|1/4/90|1/7/90|1/10/90|1/1/91", QUARTERS),
        ("3rd Quarter 1990|4th Quarter 1990", "1990-07|1990-10"),
        ("1990H2|1991H1", "1990-07|1991-01"),
        ("1990.875|1990.958|1991.042", "1990-11|1990-12|1991-01"),
        ("99-Nov|99-Dec|00-Jan", "1999-11|1999-12|2000-01"),
        ("S64.1.6|H1.1.9|R1.5.7", "1989-01-06|1989-01-09|2019-05-07"),
        ("平成31年4月26日|令和元年5月7日", "2019-04-26|2019-05-07"),
        ("19903|19904|19905|19906", "1954-06-28|1954-06-29|1954-06-30|1954-07-01"),
    ],
)
def test_spellings(read, name, written, meant):
    table, _ = read(file_of(written, name))
    assert list(table.index) == [pd.Timestamp(date) for date in meant.split("|")]


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("19901|19902|19903", "a quarter or an Excel serial day"),
        ("19901|19902|19903|19904|19911|19917", r"'19917' \(line 7"),
        ("50128|50131|50201|50202|50203", "would start in 2037"),
        ("10130|10131|10201|10202|10205", "without the leading zero"),
        (serials("1960-01-01"), "days since 1960-01-01"),
        (serials("1970-01-01"), "skip two weekdays"),
        ("2000-01|2001-02|2002-03", "financial year"),
        ("15/01/2563|16/01/2563", "Buddhist"),
        ("1399/01/15|1399/01/16", "Persian"),
        ("31-Jan|28-Feb|31-Mar|30-Apr|31-May", "with its year or with its day"),
        ("1/7/1990|1/7/1991|1/7/1992", "`day_first`"),
        ("1/1/1990|2/1/1990|3/1/1990", "`day_first`"),
    ],
)
def test_implausible_dates_are_refused(read, written, message):
    with pytest.raises(InputError, match=message):
        read(file_of(written, "date"))


def test_days_since_another_epoch(read):
    table, _ = read(file_of(serials("1960-01-01"), "date"), date_format="days since 1960-01-01")
    assert list(table.index) == list(pd.bdate_range("2015-03-02", periods=20))


@pytest.mark.parametrize("written", ["109/1/3|109/1/2", "1090103|1090102", "wk2 '90|wk1 '90"])
def test_dates_that_cannot_be_read_draw_a_warning(read, written):
    assert "If that is a date, set `date`" in read(file_of(written, "when"))[1]


def test_identifiers_are_no_dates(read):
    table, notes = read(file_of("10001|10002|10003", "firm id"))
    assert list(table.index) == [0, 1, 2]
    assert "warning" not in notes


@pytest.mark.parametrize("keys", [{}, {"date_format": "excel"}])
def test_serial_days_follow_the_workbook(read, keys):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.epoch = CALENDAR_MAC_1904
    for row in [["date", "x"], [42370, 1], [42371, 2]]:
        book.active.append(row)
    book.save(content)
    first = read(content.getvalue(), **keys)[0].index[0]
    assert first == pd.Timestamp("1904-01-01") + pd.Timedelta(days=42370)


@pytest.mark.parametrize(
    ("text", "keys", "meant"),
    [
        ("mo,dy,yr,x\n1,2,99,1\n1,3,99,2\n", {}, "1999-01-02|1999-01-03"),
        ("year,quarter,x\n1959.0,4.0,1\n1960.0,1.0,2\n", {}, "1959-10|1960-01"),
        ("year,period,x\n1959,M12,1\n1960,M01,2\n", {}, "1959-12|1960-01"),
        ("year,m,x\n1959,3,1\n1960,2,2\n", {}, "1959|1960"),
        ("year,month,day,x\n1959,3,Monday,1\n1959,4,Friday,2\n", {}, "1959-03|1959-04"),
        ("y,m,d,hour,x\n2020,1,2,9,1\n2020,1,2,10,2\n", {}, "2020-01-02 09:00|2020-01-02 10:00"),
        (
            "day,month,year,x\n1,2,2020,1\n2,2,2020,2\n",
            {"date": ["day", "month", "year"]},
            "2020-02-01|2020-02-02",
        ),
    ],
)
def test_parts_of_a_date(read, text, keys, meant):
    assert list(read(text, **keys)[0].index) == [pd.Timestamp(date) for date in meant.split("|")]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["最高价", "最低价", "成交量", "换手率"]),
        ("gbk", ["国内生产总值", "消费"]),
        ("cp949", ["시가", "고가", "거래량"]),
        ("big5", ["開盤價", "最高價", "成交量"]),
        ("cp932", ["始値", "高値", "出来高"]),
        ("euc_jp", ["ドル円レート", "出来高"]),
        ("cp1251", ["Цена открытия", "Объем торгов", "Индекс"]),
    ],
)
def test_code_page_without_names_to_go_by(write, encoding, names):
    text = pd.DataFrame(1.5, range(3), names).to_csv(index=False)
    assert list(read_table(write(text.encode(encoding)))) == names


def test_a_code_page_guessed_from_a_few_letters_draws_a_warning(read):
    content = "x,价格\n1.5,2.5\n3.5,4.5\n".encode("gbk")
    assert "too little text to tell its encoding" in read(content)[1]
    assert "warning" not in read(content, "价格")[1]
