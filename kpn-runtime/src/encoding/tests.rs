use super::*;
use serde::Deserialize;
use std::collections::{HashMap, HashSet};

fn bytes(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    encode(value, &mut bytes).unwrap();
    bytes
}

#[track_caller]
fn comes_back<T: Serialize + DeserializeOwned + PartialEq + fmt::Debug>(value: T) {
    assert_eq!(decode::<T>(&bytes(&value)).unwrap(), value);
}

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
enum Figure {
    Dot,
    Circle(Metres),
    Line(i8, Option<Option<()>>),
    Group { name: String, parts: Vec<Figure> },
}

#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)]
struct Metres(f32);

#[derive(Serialize, Deserialize, PartialEq, Debug)]
#[serde(untagged)]
enum Loose {
    Small(u8),
    Large(u32),
    Drawn(Figure),
}

fn figure() -> Figure {
    let parts = vec![Figure::Dot, Figure::Circle(Metres(1.5)), Figure::Line(-3, Some(None))];
    Figure::Group { name: "é".into(), parts }
}

#[test]
fn values_come_back_exactly() {
    comes_back([None, Some(None), Some(Some(()))]);
    comes_back((i128::MIN, u128::MAX, i16::MIN, '🦀', true, usize::MAX));
    comes_back(vec![figure(), figure()]);
    comes_back(HashMap::<_, _>::from_iter(
        (0..99).map(|n| ((n, -n), HashSet::<_>::from_iter(0..n))),
    ));
    comes_back(vec![Loose::Small(1), Loose::Large(999), Loose::Drawn(figure())]);
    comes_back((std::net::Ipv4Addr::LOCALHOST, std::time::Duration::MAX, Ok::<u8, ()>(1)));
    comes_back(serde_json::json!({"a": [1, -2, 0.5, null], "b": {"c": "d"}}));
    let nan = f64::from_bits(0xFFF4_0000_0000_0123);
    assert_eq!(decode::<f64>(&bytes(&nan)).unwrap().to_bits(), nan.to_bits());
}

#[test]
fn flattened_and_tagged_types_come_back() {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    #[serde(tag = "kind")]
    enum Inside {
        One { figure: Figure },
    }
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    #[serde(tag = "kind", content = "content")]
    enum Beside {
        One(u8),
        Other,
    }
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Flat {
        #[serde(flatten)]
        inside: Inside,
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        beside: Vec<Beside>,
    }
    comes_back(Flat { inside: Inside::One { figure: figure() }, beside: vec![] });
    let beside = vec![Beside::One(1), Beside::Other];
    comes_back(Flat { inside: Inside::One { figure: Figure::Dot }, beside });
}

#[test]
fn what_would_come_back_changed_is_refused() {
    #[derive(Serialize, Deserialize)]
    struct Feet(f32);
    assert!(encode_checked(&Loose::Large(1)).is_err());
    assert!(decode::<Feet>(&bytes(&Metres(1.0))).is_err());
    assert!(decode::<u64>(&bytes(&1_i64)).is_err());
    assert!(decode::<Option<u8>>(&bytes(&1_u8)).is_err());
    assert!(decode::<(u8, u8)>(&bytes(&(1_u8, 2_u8, 3_u8))).is_err());
}

#[test]
fn nesting_has_one_limit_in_both_directions() {
    #[derive(Serialize, Deserialize)]
    enum List {
        Nil,
        Cons(u8, Box<List>),
    }
    let list = |length| (0..length).fold(List::Nil, |rest, _| List::Cons(0, Box::new(rest)));
    assert!(encode_checked(&list(tags::DEEPEST / 2)).is_ok());
    let refusal = encode(&list(tags::DEEPEST / 2 + 1), &mut Vec::new()).unwrap_err();
    assert_eq!(refusal.to_string(), "it is nested more than 256 levels deep");
    assert!(decode::<serde_json::Value>(&[tags::SEQUENCE; 100_000]).is_err());
}

#[test]
fn a_fingerprint_sees_the_order_of_a_list_but_not_of_a_set() {
    let of = |value: &dyn Fn() -> u64| HashSet::<u64>::from_iter((0..9).map(|_| value())).len();
    assert_eq!(of(&|| fingerprint(&HashSet::<u8>::from_iter(0..99)).unwrap()), 1);
    assert_eq!(of(&|| fingerprint(&HashMap::<u8, u8>::from_iter((0..99).zip(1..))).unwrap()), 1);
    assert_ne!(fingerprint(&vec![1, 2]).unwrap(), fingerprint(&vec![2, 1]).unwrap());
}

#[test]
fn damaged_bytes_give_an_error_or_a_value() {
    let whole = bytes(&figure());
    assert!((0..whole.len()).all(|length| decode::<Figure>(&whole[..length]).is_err()));
    for (place, byte) in (0..whole.len()).flat_map(|place| (0..=255).map(move |it| (place, it))) {
        let mut damaged = whole.clone();
        damaged[place] = byte;
        if let Ok(other) = decode::<Figure>(&damaged) {
            assert_eq!(other == figure(), damaged == whole);
        }
    }
}
