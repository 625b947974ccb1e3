//! `write_csv`.

use super::{assert_says, write_all};
use crate::common::in_child;
use kpn_runtime::files::{read_csv, write_csv};
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::{fs, io};

fn written<T: Serialize + Send>(items: impl IntoIterator<Item = T>) -> io::Result<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    write_all(write_csv(&file), items)?;
    fs::read_to_string(&file)
}

#[test]
fn structs_and_maps_get_a_header_and_tuples_do_not() {
    #[derive(Serialize)]
    struct Row {
        #[serde(skip_serializing_if = "Option::is_none")]
        mean: Option<f64>,
        span: Option<std::ops::Range<i64>>,
        ok: bool,
    }
    let rows = [(None, Some(-1..2)), (Some(1.0), None), (Some(0.5), Some(3..4))];
    let text = written(rows.map(|(mean, span)| Row { mean, span, ok: true })).unwrap();
    assert_eq!(text, "mean,span.start,span.end,ok\n,-1,2,true\n1.0,,,true\n0.5,3,4,true\n");
    assert_eq!(written([("a", 0..5, [1, 2])]).unwrap(), "a,0,5,1,2\n");
    assert_eq!(written(["a", ""]).unwrap(), "a\n\"\"\n");
    assert_eq!(written::<Row>([]).unwrap(), "");
    assert_eq!(written([json!({"a": 1, "b": 2}), json!({"b": 3})]).unwrap(), "a,b\n1,2\n,3\n");
    assert_says(written([json!({"a": 1}), json!({"c": 3})]), &["value for `c`", "header `a`"]);
    assert_says(written([(1, json!({"a": 1}))]), &["no header to hold its keys"]);
}

#[test]
fn any_text_comes_back() {
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    struct Row {
        text: String,
        id: usize,
        last: String,
    }
    let mut random = fastrand::Rng::with_seed(7);
    let letters = [',', ';', '"', '"', '\n', '\r', ' ', '=', 'é', 'x', '\u{FEFF}'];
    let mut text =
        || String::from_iter((0..random.usize(..6)).flat_map(|_| random.choice(letters)));
    let rows = Vec::from_iter((0..10_000).map(|id| Row { id, text: text(), last: text() }));
    let file = tempfile::NamedTempFile::new().unwrap();
    write_all(write_csv(&file).verbatim(), rows.clone()).unwrap();
    assert!(read_csv::<Row>(&file).map(Result::unwrap).eq(rows));
}

#[test]
fn text_that_a_spreadsheet_would_run_gets_an_apostrophe_and_one_report() {
    let errors = in_child(&[], || {
        let formulas = ["=1+1", "+SUM(A1)", "-2+LOG10(5)", "@x|y", "-1+cmd|'/c calc'!A0"];
        let expected = String::from_iter(formulas.map(|text| format!("'{text}\n")));
        assert_eq!(written(formulas).unwrap(), expected);
    });
    let report = |line: &&str| line.contains("\"=1+1\"") && line.contains(".verbatim()");
    assert!(errors.is_none_or(|it| it.lines().filter(report).count() == 1));
}

#[test]
fn other_text_stays_as_it_is() {
    let harmless = ["-2", "+1 (555) 0100", "@home", "-5 (approx)", "a=b", "f(x)|y"];
    assert_eq!(written(harmless).unwrap(), harmless.join("\n") + "\n");
    assert_eq!(written([json!({"=a": "=f(1,2)"})]).unwrap(), "'=a\n\"'=f(1,2)\"\n");
}
