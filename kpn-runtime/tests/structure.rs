//! The shape of the source that docs/design.md promises: one-way layers, one type to a name, and no
//! circles of imports.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// From the bottom up. A folder that is named here is a layer apart from the one that it lies in.
const LAYERS: &str = "sync memory inspect/picture error encoding channel scheduler process \
                      inspect/metrics network inspect monitor worker replay host codegen snapshot \
                      macros library snapshot/library files tasks pipeline snapshot/pipeline cluster";

/// The calls up the layers, each of which says why it cannot be helped.
const EXCEPTIONS: &[(&str, &str)] = &[
    ("library/mod.rs", "snapshot/library"),
    ("process/definition.rs", "network"),
    ("network/spawn.rs", "worker"),
];

/// The layers that run a network. They know replay and snapshots only through these hooks.
const CORE: &str = "sync memory error channel scheduler process network monitor worker host";
const HOOKS: [&str; 2] = ["replay/hooks", "snapshot/hooks"];

/// The folders that exist only for the feature `snapshot`, and how many lines elsewhere may test it.
const SNAPSHOT_FOLDERS: [&str; 3] = ["snapshot/", "files/", "cluster/durable"];
const MOST_SNAPSHOT_CONDITIONS: usize = 25;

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

fn is_hook(used: &str) -> bool {
    HOOKS
        .iter()
        .filter_map(|hooks| used.strip_prefix(hooks))
        .any(|rest| first_word(rest).is_empty())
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
                && !is_hook(&used)
                && !EXCEPTIONS.contains(&(path, layer))
            {
                upward.push(format!("{path} uses {layer}"));
            }
        }
    }
    assert!(upward.is_empty(), "{upward:#?}");
}

#[test]
fn the_core_names_only_the_hooks_of_replay_and_snapshots() {
    let (mut through_hooks, mut direct) = (0, Vec::new());
    for (path, code) in sources() {
        let own = layer_of(&path).map(|(_, layer)| layer);
        if !CORE.split_whitespace().any(|layer| Some(layer) == own) {
            continue;
        }
        for used in code.split("crate::").skip(1) {
            let used = used.lines().next().unwrap().replace("::", "/");
            // In `use crate::{a, b}`, each name is a path from the root.
            let roots = used.strip_prefix('{').map_or(vec![&*used], |it| it.split(", ").collect());
            for root in roots {
                if is_hook(root) {
                    through_hooks += 1;
                } else if matches!(first_word(root), "replay" | "snapshot" | "Snapshot") {
                    direct.push(format!("{path} uses {root}"));
                }
            }
        }
    }
    assert!(through_hooks > 0);
    assert!(direct.is_empty(), "{direct:#?}");
}

#[test]
fn few_lines_outside_their_folders_test_for_snapshots() {
    let mut conditions = Vec::new();
    for (path, code) in sources() {
        if !SNAPSHOT_FOLDERS.iter().any(|folder| path.starts_with(folder)) {
            let lines = code.lines().filter(|line| line.contains(r#"feature = "snapshot""#));
            conditions.extend(lines.map(|line| format!("{path}: {line}")));
        }
    }
    assert!((1..=MOST_SNAPSHOT_CONDITIONS).contains(&conditions.len()), "{conditions:#?}");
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
    // That folder takes the place of the one round it when the feature is off.
    places.values_mut().for_each(|paths| paths.retain(|it| !it.starts_with("snapshot/disabled/")));
    places.retain(|name, paths| !name.is_empty() && paths.len() > 1);
    assert!(places.is_empty(), "{places:#?}");
}

/// The folders whose files, with those of their sub-folders, do not import each other in a circle.
const FOLDERS_WITHOUT_CIRCLES: &[&str] = &["cluster", "monitor"];

/// The segments of a path such as `super::policy::SPIN`.
type RustPath = Vec<String>;

/// What one source file says of others.
struct Module {
    file: String,
    /// The path for which each imported name stands.
    imports: Vec<(String, RustPath)>,
    /// Those paths, and all others in its code.
    paths: Vec<RustPath>,
    /// Whether it only declares and re-exports. What is imported through it counts as coming from
    /// the file that defines it.
    is_index: bool,
}

fn segments(path: &str) -> RustPath {
    path.split("::").filter(|it| !it.is_empty() && *it != "self").map(str::to_owned).collect()
}

/// The names that a tree such as `a::{self, b, c::d as e}` imports, each with its path.
fn leaves(tree: &str) -> Vec<(String, RustPath)> {
    let (mut found, mut prefixes) = (Vec::new(), vec![String::new()]);
    for piece in format!("{tree},").split_inclusive(['{', '}', ',']) {
        let (text, mark) = piece.split_at(piece.len() - 1);
        let (path, alias) = text.split_once(" as ").unwrap_or((text, ""));
        let path = prefixes.last().unwrap().clone() + path.trim();
        if mark == "{" {
            prefixes.push(path);
            continue;
        }
        if !text.trim().is_empty() {
            let path = segments(&path);
            let name = if alias.is_empty() { path.last().unwrap() } else { alias.trim() };
            found.push((name.to_owned(), path));
        }
        if mark == "}" {
            prefixes.pop();
        }
    }
    found
}

impl Module {
    fn read(file: &str, code: &str) -> Module {
        let (mut imports, mut rest) = (Vec::new(), String::new());
        let mut lines = code.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
        while let Some(line) = lines.next() {
            let item = line.strip_prefix("pub").and_then(|it| Some(it.split_once(' ')?.1));
            let item = item.unwrap_or(line);
            if let Some(start) = item.strip_prefix("use ") {
                let mut tree = start.to_owned();
                while !tree.contains(';') {
                    tree += lines.next().unwrap();
                }
                imports.extend(leaves(tree.split(';').next().unwrap()));
            } else if !(item.starts_with("mod ") && item.ends_with(';')) {
                rest = rest + line + "\n";
            }
        }
        let words = rest.split(|it: char| !it.is_alphanumeric() && it != '_' && it != ':');
        let written_out = words.filter(|word| word.contains("::")).map(segments);
        let paths = imports.iter().map(|(_, path)| path.clone()).chain(written_out).collect();
        let is_index = file == "lib.rs" || file.ends_with("/mod.rs") && rest.is_empty();
        Module { file: file.to_owned(), imports, paths, is_index }
    }
}

/// Adds the file that defines what `path` names, as seen from the module `at`. A name may stand for
/// several files, one for each choice of features. At the start of a path, it may be one that `at`
/// has imported for itself.
fn resolve<'a>(
    modules: &'a BTreeMap<RustPath, Module>,
    at: &[String],
    path: &[String],
    is_start: bool,
    files: &mut BTreeSet<&'a str>,
) {
    let module = &modules[at];
    let Some((first, rest)) = path.split_first() else {
        return files.extend((!module.is_index).then_some(&*module.file));
    };
    let child = [at, std::slice::from_ref(first)].concat();
    match first.as_str() {
        "crate" => return resolve(modules, &[], rest, false, files),
        "super" => return resolve(modules, &at[..at.len() - 1], rest, false, files),
        _ if modules.contains_key(&child) => resolve(modules, &child, rest, false, files),
        _ => files.extend((!module.is_index).then_some(&*module.file)),
    }
    if is_start || module.is_index {
        // An import such as `use pin::pin` must not be followed for ever.
        let imports = module.imports.iter().filter(|(_, target)| target[0] != *first);
        for (_, target) in imports.filter(|(name, _)| name == first) {
            resolve(modules, at, &[target, rest].concat(), false, files);
        }
    }
}

/// The files of the folder that are in a circle, or between two, each with those of them that it
/// uses.
fn circles(sources: &BTreeMap<String, String>, folder: &str) -> BTreeMap<String, Vec<String>> {
    let modules = BTreeMap::from_iter(sources.iter().map(|(file, code)| {
        let name = file.trim_end_matches("lib.rs").trim_end_matches("/mod.rs");
        (segments(&name.trim_end_matches(".rs").replace('/', "::")), Module::read(file, code))
    }));
    let mut uses = BTreeMap::<String, Vec<String>>::new();
    for (name, module) in &modules {
        if module.file.starts_with(&format!("{folder}/")) && !module.is_index {
            let mut files = BTreeSet::new();
            module.paths.iter().for_each(|path| resolve(&modules, name, path, true, &mut files));
            files.remove(module.file.as_str());
            uses.insert(module.file.clone(), files.into_iter().map(str::to_owned).collect());
        }
    }
    assert!(!uses.is_empty(), "there is no folder {folder}");
    // A file that uses none of the others, or that none of them uses, is in no circle.
    loop {
        let before = uses.clone();
        uses.values_mut().for_each(|used| used.retain(|file| before.contains_key(file)));
        uses.retain(|file, used| {
            !used.is_empty() && before.values().flatten().any(|it| it == file)
        });
        if uses == before {
            return uses;
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let sources = sources();
    for folder in FOLDERS_WITHOUT_CIRCLES {
        let circles = circles(&sources, folder);
        assert!(circles.is_empty(), "{circles:#?}");
    }
}

#[test]
fn a_circle_is_found_however_it_is_written() {
    let real = sources();
    for upward in [
        "use crate::cluster::api::Cluster;",
        "use super::{\nerrors,\nstart::{self as begin, LocalPart},\n};",
        "fn run(_: super::Cluster) {}",
        "use super::coordinator;\nfn run() { coordinator::Coordinator::new(1); }",
        "use super::hooks::input_files;",
    ] {
        let mut sources = real.clone();
        *sources.get_mut("cluster/settings.rs").unwrap() += &format!("\n{upward}");
        assert!(circles(&sources, "cluster").contains_key("cluster/settings.rs"), "{upward}");
    }
}
