use crate::encoding::*;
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
    assert!(encode_checked(Loose::Large(1)).is_err());
    assert!(decode::<Feet>(&bytes(&Metres(1.0))).is_err());
    assert!(decode::<u64>(&bytes(&1_i64)).is_err());
    assert!(decode::<Option<u8>>(&bytes(&1_u8)).is_err());
    assert!(decode::<(u8, u8)>(&bytes(&(1_u8, 2_u8, 3_u8))).is_err());
}

#[test]
fn long_texts_are_checked_like_any_other_part() {
    /// Comes back in lower case.
    #[derive(Serialize, Deserialize, Clone)]
    #[serde(from = "String", into = "String")]
    struct Lower(String);
    impl From<String> for Lower {
        fn from(text: String) -> Self {
            Lower(text.to_lowercase())
        }
    }
    impl From<Lower> for String {
        fn from(text: Lower) -> Self {
            text.0
        }
    }
    let long = |last: char| format!("{}{last}", "é".repeat(300));
    let same = [long('a'), "b".into(), long('c'), "d".into()];
    assert!(decode::<[Lower; 4]>(&bytes(&same)).is_ok());
    for place in 0..same.len() {
        let mut changed = same.clone();
        changed[place].push('X');
        assert!(decode::<[Lower; 4]>(&bytes(&changed)).is_err(), "{place}");
    }
    assert!(decode::<(u16, String)>(&bytes(&(7_u32, long('a')))).is_err());
    comes_back(((1_u8, 2_u8), long('a'), 3_u8, 4_u8, long('b'), vec![5_u8; 600]));
    // These agree at first, and then differ only in their order.
    comes_back((long('a'), HashSet::<String>::from_iter(('a'..='z').map(long)), long('b')));
    comes_back(vec![(long('a'), figure()); 2000]);
}

#[test]
fn nesting_has_one_limit_in_both_directions() {
    #[derive(Serialize, Deserialize)]
    enum List {
        Nil,
        Cons(u8, Box<List>),
    }
    let list = |length| (0..length).fold(List::Nil, |rest, _| List::Cons(0, Box::new(rest)));
    assert!(encode_checked(list(tags::DEEPEST / 2)).is_ok());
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

#[test]
fn raw_json_comes_back_as_it_was_written() {
    let raw = || serde_json::value::RawValue::from_string("{ \"a\":  1.50 }".into()).unwrap();
    let saved = encode_checked((raw(), vec![Some(raw())])).unwrap();
    let (first, rest): (
        Box<serde_json::value::RawValue>,
        Vec<Option<Box<serde_json::value::RawValue>>>,
    ) = decode(&saved).unwrap();
    assert_eq!([first.get(), rest[0].as_ref().unwrap().get()], [raw().get(); 2]);
}

#[cfg(unix)]
#[test]
fn a_path_that_is_not_text_comes_back_from_any_depth() {
    use std::os::unix::ffi::OsStringExt;
    use std::path::{Path, PathBuf};
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Job {
        input: PathBuf,
        log: Option<Box<Path>>,
    }
    let path = || PathBuf::from(std::ffi::OsString::from_vec(b"caf\xE9".into()));
    comes_back(path());
    comes_back(vec![path(), "text".into()]);
    comes_back(HashMap::from([(path(), Ok::<_, ()>(std::borrow::Cow::<Path>::Owned(path())))]));
    comes_back(Job { input: path(), log: Some(path().into()) });
    assert_ne!(digest(&path()).unwrap(), digest(&path().join("a")).unwrap());
    assert!(decode::<String>(&bytes(&path())).is_err());
    assert_eq!(bytes(&PathBuf::from("text")), bytes(&"text"));
}

#[test]
fn bytes_in_a_row_take_a_byte_each_and_read_as_they_did_with_a_tag_each() {
    for length in [0, 1, 2, 3, 254, 255, 256, 257, 511, 9999] {
        let list = Vec::from_iter((0..length).map(|n| n as u8));
        assert!(bytes(&list).len() <= length + length / 100 + 6);
        comes_back((Some(7_u8), 8_u8, list.clone(), 9_u8, Some(10_u8)));
        let tagged = list.iter().flat_map(|&byte| [tags::U8, byte]);
        let old = Vec::from_iter([tags::SEQUENCE].into_iter().chain(tagged).chain([tags::END]));
        assert_eq!(decode::<Vec<u8>>(&old).unwrap(), list);
        assert_eq!(fingerprint::hash_of(&old, true).unwrap(), fingerprint(&list).unwrap());
    }
    assert!(decode::<u8>(&[tags::U8_RUN, 0, 1]).is_err());
    assert!(decode::<u8>(&[tags::U8_RUN, 2, 1]).is_err());
}

#[test]
fn a_shared_value_that_changes_while_it_is_saved_is_not_refused() {
    #[derive(Deserialize)]
    #[serde(from = "u8")]
    struct Counter(std::cell::Cell<u8>);
    impl From<u8> for Counter {
        fn from(count: u8) -> Self {
            Counter(count.into())
        }
    }
    impl Serialize for Counter {
        fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.serialize_u8(self.0.replace(self.0.get() + 1))
        }
    }
    assert_eq!(encode_checked(Counter::from(1)).unwrap(), bytes(&1_u8));
}

#[test]
fn a_large_collection_takes_little_more_than_its_data() {
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Pixel {
        colour: [u8; 3],
        is_lit: bool,
        depth: Option<u8>,
        name: String,
    }
    let count = 300_000;
    let pixel = |n: usize| Pixel {
        colour: [n as u8, 0, 255],
        is_lit: n.is_multiple_of(3),
        depth: n.is_multiple_of(5).then_some(n as u8),
        name: "x".repeat(if n.is_multiple_of(9999) { 200 } else { n % 2 }),
    };
    let pixels = Vec::from_iter((0..count).map(pixel));
    assert!(bytes(&pixels).len() < shapes::SHAPED_AFTER + 6 * count);
    comes_back(pixels);
    let nested = |n: usize| ((n as u8, Some(n.to_string())), Some(n.is_multiple_of(2)), 7_u8);
    let nested = Vec::from_iter((0..count).map(nested));
    assert!(bytes(&nested).len() < shapes::SHAPED_AFTER + 10 * count);
    comes_back(nested);
    // More shapes than there are tags for, names that are new so late, and bytes on both sides of
    // an item's end.
    let padding = "x".repeat(shapes::SHAPED_AFTER);
    let lists = Vec::from_iter((0..300).chain(0..300).map(|length| vec![-1_i8; length]));
    let map = HashMap::<_, _>::from_iter((0..=255_u8).map(|n| (n, Some(Some(n)))));
    comes_back((padding.clone(), map, vec![figure(); 3], lists));
    let sets = || (&padding, vec![HashSet::<u16>::from_iter(0..9); 3]);
    assert_eq!(fingerprint(&sets()).unwrap(), fingerprint(&sets()).unwrap());
}

/// Only values of over a megabyte are written like this, which is too much for a stored sample.
#[test]
fn stored_shapes_are_read() {
    let stored = [
        &[21, 32, 7, 22, 31, 2, 20, 17, 3, 0][..],
        &[1, 2, 1, b'a'],
        &[64, 3, 4, 0],
        &[22, 4, 5, 4, 6, 19, 2, 0, 0],
    ];
    let read = decode::<Vec<(u8, u8, Option<String>, bool)>>(&stored.concat()).unwrap();
    let text = |it: &str| Some(it.to_owned());
    assert_eq!(read, [(1, 2, text("a"), true), (3, 4, text(""), true), (5, 6, None, false)]);
}

#[test]
fn a_list_of_bytes_is_written_as_its_bytes_would_be_one_by_one() {
    for length in [0, 1, 2, 254, 255, 256, 257, 510, 511, (1 << 20) + 700] {
        let bytes = Vec::from_iter((0..length).map(|it| it as u8));
        let boxed = Vec::from_iter(bytes.iter().copied().map(Box::new));
        let (mut quick, mut plain) = (Vec::new(), Vec::new());
        encode(&bytes, &mut quick).unwrap();
        encode(&boxed, &mut plain).unwrap();
        assert!(decode::<Vec<u8>>(&quick).unwrap() == bytes, "{length} bytes");
        assert!(quick == plain, "{length} bytes");
    }
}
