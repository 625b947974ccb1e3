//! `read_csv`.

use super::{assert_says, items};
use kpn_runtime::files::read_csv;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::fmt::Debug;
use std::io;

#[derive(Debug, PartialEq, Deserialize)]
struct Order {
    id: u32,
    user: String,
    price: f64,
}

fn rows<T: DeserializeOwned + PartialEq + Debug + Send>(text: &str) -> io::Result<Vec<T>> {
    items("in.csv", text, |path| read_csv(path))
}

fn expected() -> [Order; 2] {
    [(1, "Roe, \"A\"", 2.5), (2, "Zoë", 30.0)].map(|(id, user, price)| Order {
        id,
        user: user.into(),
        price,
    })
}

#[test]
fn every_way_to_save_a_table_gives_the_same_rows() {
    for text in [
        "id,user,price\n1,\"Roe, \"\"A\"\"\",2.5\n2,Zoë,30\n",
        "id,user,price\r1,\"Roe, \"\"A\"\"\",2.5\r2,Zoë,30",
        "\u{FEFF}sep=;\r\nPrice;ID;User;;\r\n2,5;1;\"Roe, \"\"A\"\"\";;\r\n;;;;\r\n30,00;2;Zoë;;\r\n",
        "\"id\",\"user\",\"price\"\n\"1\",\"Roe, \"\"A\"\"\",\"2.5\"\n\"\",\"\",\"\"\n\"2\",\"Zoë\",\"30\"",
        ",id,user,price\n0,1.0,\"Roe, \"\"A\"\"\",2.5\n1,2.0,Zoë,3e1\n",
        "\"id\", \"user\", price\n1,\"Roe, \"\"A\"\"\", 2.5\n2, \"Zoë\", 30\n",
        "price, id, user\n2.5, 1,\"Roe, \"\"A\"\"\"\n30, 2, Zoë\n",
        "\n\nid\tuser\tprice\n\n1\tRoe, \"A\"\t2.5\n \n2\tZoë\t30\n\n",
        " ID | user | Price |\"a\nb\"\n 1 |Roe, \"A\"| 2.5 |\"x\r\ny\"\n2|Zoë|30|\n",
        "\"Orders, 5\" disks\nUser,all\nPrice,net\n,,\nid,user,price\n1,\"Roe, \"\"A\"\"\",2.5\n2,Zoë,30\n",
    ] {
        assert_eq!(rows::<Order>(text).unwrap(), expected(), "{text}");
    }
    for text in ["", "\u{FEFF}", "\r\n;;\r\n", "id,user,price"] {
        assert_eq!(rows::<Order>(text).unwrap(), []);
    }
}

#[test]
fn the_separator_and_the_lack_of_a_header_can_be_given() {
    let text = "id:user:price\n1:Roe, \"A\":2.5\n2:Zoë:30\n";
    assert_says(rows::<Order>(text), &["found no header", "id:user", "`id`, `user`", ".delimiter"]);
    let given = |byte| items("in", text, |path| read_csv::<Order>(path).delimiter(byte));
    assert_eq!(given(b':').unwrap(), expected());
    assert_says(given(0xA7), &["must be ASCII"]);
    let text = "1;Roe, \"A\";2,5\n2;Zoë;30\n";
    assert_says(rows::<Order>(text), &["found no header", ".no_header()"]);
    assert_eq!(items("in", text, |path| read_csv::<Order>(path).no_header()).unwrap(), expected());
}

#[test]
fn a_bad_row_is_named_by_its_line_and_column() {
    for (row, words) in [
        ("3,c,two", &["in.csv: line 5, column 3 (`price`)", "\"two\""][..]),
        ("3,c", &["line 5, column 3 (`price`)", "too few fields"]),
        ("3,c,1,5", &["line 5, column 4", "too many fields"]),
        ("3,\"c,1\n4,d,1", &["line 5, column 2 (`user`)", "quote"]),
        ("3,\"c,1\n4,\"d\",1", &["line 5, column 2 (`user`)", "quote"]),
        ("3,c,\"1", &["line 5, column 3", "quote"]),
        ("3,\"c\\\"d\",1", &["line 5, column 2", "quote"]),
        ("3,c,\"1,250\"", &["line 5", "decimal comma or a thousands separator"]),
        ("3,c,\"1,250.5\"", &["line 5", "1,250.5", "plainly"]),
        ("3.000,c,1", &["line 5, column 1 (`id`)"]),
        ("3,c,", &["line 5, column 3", "`Option`"]),
        ("3,c,NULL", &["line 5, column 3", "\"NULL\""]),
        ("\x1B[2J,c,1", &["\\u{1b}[2J"]),
    ] {
        assert_says(rows::<Order>(&format!("id,user,price\r\n1,\"a\r\nb\",1\r\n\r\n{row}")), words);
    }
}

#[test]
fn a_header_that_does_not_fit_or_fits_twice_is_described() {
    let words = ["line 2", "no column `price`", "`id`, `user`, `cost`", "`id`, `user`, `price`"];
    assert_says(rows::<Order>("Orders\nid,user,cost\n1,a,1\n"), &words);
    assert_says(rows::<Order>("id,user,price,Price\n1,a,1,2\n"), &["columns 3 and 4", "`price`"]);
    assert_says(rows::<Order>("id;a,user\n1;2,3\n"), &["more than one separator", ".delimiter"]);
}

#[test]
fn values_are_read_as_other_programs_write_them() {
    #[derive(Debug, PartialEq, Deserialize)]
    enum Kind {
        Big,
    }
    #[derive(Debug, PartialEq, Deserialize)]
    struct Row {
        paid: bool,
        count: Option<i64>,
        weight: Option<f32>,
        #[serde(alias = "remark")]
        note: Option<String>,
        kind: Option<Kind>,
        #[serde(default)]
        absent: u8,
    }
    let text = "paid,count,weight,Remark,kind\nTRUE,5.0,\"0,125\", a ,Big\nFalse,,,,\n\
                t,\\N,\\N,\\N,\\N\n0,NULL,#N/A,NULL,NA\n";
    let row = |paid, note: Option<&str>| Row {
        paid,
        count: None,
        weight: None,
        note: note.map(Into::into),
        kind: None,
        absent: 0,
    };
    let full = Row {
        count: Some(5),
        weight: Some(0.125),
        kind: Some(Kind::Big),
        ..row(true, Some(" a "))
    };
    let expected = [full, row(false, None), row(true, None), row(false, Some("NULL"))];
    assert_eq!(rows::<Row>(text).unwrap(), expected);
    assert_says(rows::<Row>("paid,kind\nyes,Small\n"), &["line 2, column 2 (`kind`)", "Small"]);
}

#[test]
fn maps_and_tuples_have_no_names_to_look_for() {
    let text = "Title;;\nzip;n;\n01234;7;\n";
    let expected = serde_json::json!({"zip": "01234", "n": 7});
    assert_eq!(rows::<serde_json::Value>(text).unwrap(), [expected]);
    assert_eq!(rows::<BTreeMap<String, String>>(text).unwrap()[0]["n"], "7");
    assert_eq!(rows::<(String, u8)>(text).unwrap(), [("01234".to_owned(), 7)]);
    assert_says(rows::<(String, u8)>("a,1\nb,2\n"), &["a header or an item", ".no_header()"]);
}

#[test]
fn a_record_may_lie_across_two_reads() {
    for padding in (64 << 10) - 28..(64 << 10) - 14 {
        let long = "x".repeat(padding);
        let text = format!("id,user,price\r\n1,\"{long}\"\"é\",1\r\n2,b,oops\r\n");
        assert_says(rows::<Order>(&text), &["line 3, column 3"]);
        let read = rows::<Order>(&text.replace("oops", "2")).unwrap();
        assert_eq!([&read[0].user, &read[1].user], [&format!("{long}\"é"), "b"]);
    }
}
