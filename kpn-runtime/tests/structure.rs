//! The shape of the source that docs/design.md promises: one-way layers, and one type to a name.

use std::collections::BTreeMap;
use std::path::Path;

/// From the bottom up. A folder that is named here is a layer apart from the one that it lies in.
const LAYERS: &str = "sync memory inspect/picture error encoding channel scheduler process \
                      inspect/metrics network inspect monitor worker host codegen snapshot macros \
                      library snapshot/library files tasks pipeline snapshot/pipeline cluster";

/// The calls up the layers, each of which says why it cannot be helped.
const EXCEPTIONS: &[(&str, &str)] = &[
    ("library/mod.rs", "snapshot/library"),
    ("process/definition.rs", "network"),
    ("network/spawn.rs", "worker"),
];

/// Each source file but the models, by its path, without its comments and its unit tests.
fn sources() -> BTreeMap<String, String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut found, mut paths) = (BTreeMap::new(), vec![root.clone()]);
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if !path.ends_with("models.rs")
            && !path.parent().is_some_and(|folder| folder.ends_with("models"))
            && !path.ends_with("tests.rs")
            && path.extension().is_some_and(|it| it == "rs")
        {
            let text = std::fs::read_to_string(&path).unwrap();
            let lines = text.lines().take_while(|line| *line != "mod tests {").map(str::trim);
            let code = Vec::from_iter(lines.filter(|line| !line.starts_with("//"))).join("\n");
            let name = path.strip_prefix(&root).unwrap().to_str().unwrap();
            found.insert(name.replace('\\', "/"), code);
        }
    }
    assert!(found.len() > 100);
    found
}

fn first_word(text: &str) -> &str {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap()
}

/// The innermost layer that `path` lies in, with its rank.
fn layer_of(path: &str) -> Option<(usize, &'static str)> {
    let holds = |layer: &str| path.strip_prefix(layer).is_some_and(|it| first_word(it).is_empty());
    let layers = LAYERS.split_whitespace().enumerate();
    layers.filter(|(_, layer)| holds(layer)).max_by_key(|(_, layer)| layer.len())
}

#[test]
fn each_layer_uses_only_those_below_it() {
    let mut upward = Vec::new();
    for (path, code) in sources().iter().filter(|(path, _)| *path != "lib.rs") {
        let (own, _) = layer_of(path).unwrap_or_else(|| panic!("{path} is in no layer"));
        for used in code.split("crate::").skip(1) {
            let used = used.lines().next().unwrap().replace("::", "/");
            if let Some((rank, layer)) = layer_of(&used.replace("processes", "library"))
                && rank > own
                && !EXCEPTIONS.contains(&(path, layer))
            {
                upward.push(format!("{path} uses {layer}"));
            }
        }
    }
    assert!(upward.is_empty(), "{upward:#?}");
}

#[test]
fn no_two_types_share_a_name() {
    let mut places = BTreeMap::<String, Vec<String>>::new();
    for (path, code) in sources() {
        for line in code.lines() {
            let item = line.strip_prefix("pub").and_then(|it| Some(it.split_once(' ')?.1));
            // An alias that is not exported cannot be told from an associated type here.
            let keywords = ["struct ", "enum ", "trait "].into_iter().chain(item.map(|_| "type "));
            for rest in keywords.filter_map(|keyword| item.unwrap_or(line).strip_prefix(keyword)) {
                places.entry(first_word(rest).to_owned()).or_default().push(path.clone());
            }
        }
    }
    assert!(places.len() > 150);
    // One of each two is compiled, depending on a feature.
    places.retain(|name, _| name != "HostReader" && name != "HostTap");
    places.retain(|name, paths| !name.is_empty() && paths.len() > 1);
    assert!(places.is_empty(), "{places:#?}");
}
