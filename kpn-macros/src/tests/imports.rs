//! No files of this crate import each other in a circle.
//!
//! A file depends on another if it names something that the other defines, in a `use` or in a path.
//! A re-export is followed to the definition, so a `mod.rs` that only declares and re-exports is
//! part of no circle. Calls of methods are not seen.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use syn::{Item, UseTree};

/// A path such as `crate::lower::runs`, a word at a time.
type Words = Vec<String>;

#[derive(Default)]
struct Module {
    /// The path that each `use` gives a name to.
    imports: BTreeMap<String, Words>,
    /// The paths that it imports for itself, and those in its code.
    mentions: Vec<Words>,
}

/// The modules that have a file of their own, by their paths.
#[derive(Default)]
struct Crate(BTreeMap<Words, Module>);

fn words(path: &str) -> Words {
    path.split("::").map(str::to_owned).collect()
}

/// Adds each name that `tree` imports, with its whole path.
fn flatten(tree: &UseTree, before: &[String], found: &mut Vec<(String, Words)>) {
    let then = |word: &dyn ToString| [before, &[word.to_string()]].concat();
    match tree {
        UseTree::Path(it) => flatten(&it.tree, &then(&it.ident), found),
        UseTree::Group(it) => it.items.iter().for_each(|tree| flatten(tree, before, found)),
        UseTree::Name(it) if it.ident == "self" => {
            found.push((before.last().unwrap().clone(), before.to_vec()));
        }
        UseTree::Name(it) => found.push((it.ident.to_string(), then(&it.ident))),
        UseTree::Rename(it) => found.push((it.rename.to_string(), then(&it.ident))),
        UseTree::Glob(_) => found.push(("*".to_owned(), then(&"*"))),
    }
}

/// Adds the paths of two words or more. It reads tokens, so it sees those in macro calls too.
fn paths_in(tokens: TokenStream, found: &mut Vec<Words>) {
    let (mut path, mut colons) = (Words::new(), 0);
    let end = |path: &mut Words, found: &mut Vec<Words>| {
        found.extend(Some(std::mem::take(path)).filter(|path| path.len() > 1));
    };
    for tree in tokens {
        if matches!(&tree, TokenTree::Punct(it) if it.as_char() == ':') {
            colons += 1;
            continue;
        }
        if std::mem::take(&mut colons) != 2 {
            end(&mut path, found);
        }
        match tree {
            TokenTree::Ident(word) => path.push(word.to_string()),
            TokenTree::Group(group) => paths_in(group.stream(), found),
            _ => {}
        }
    }
    end(&mut path, found);
}

impl Crate {
    fn add(&mut self, path: Words, source: &str) {
        let mut module = Module::default();
        for item in syn::parse_file(source).unwrap().items {
            match item {
                Item::Use(import) => {
                    let mut names = Vec::new();
                    flatten(&import.tree, &[], &mut names);
                    if matches!(import.vis, syn::Visibility::Inherited) {
                        module.mentions.extend(names.iter().map(|(_, path)| path.clone()));
                    }
                    module.imports.extend(names);
                }
                // A declaration, or the file's unit tests.
                Item::Mod(it) if it.content.is_none() || it.ident == "tests" => {}
                other => paths_in(other.into_token_stream(), &mut module.mentions),
            }
        }
        self.0.insert(path, module);
    }

    fn read(&mut self, folder: &Path, parent: &[String]) {
        for file in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let stem = file.file_stem().unwrap().to_str().unwrap();
            let mut path = parent.to_vec();
            if stem != "mod" && stem != "lib" {
                path.push(stem.to_owned());
            }
            if file.is_dir() {
                self.read(&file, &path);
            } else if file.extension().is_some_and(|it| it == "rs") {
                self.add(path, &std::fs::read_to_string(&file).unwrap());
            }
        }
    }

    /// The module that defines what `path` means in the module `from`. That is `from` itself for a
    /// path into another crate, and `None` for a path that names just a module.
    fn definer(&self, from: &[String], path: &[String]) -> Option<Words> {
        let (first, rest) = path.split_first()?;
        let child = [from, std::slice::from_ref(first)].concat();
        match first.as_str() {
            "crate" => self.definer(&from[..1], rest),
            "super" => self.definer(&from[..from.len() - 1], rest),
            _ if self.0.contains_key(&child) => self.definer(&child, rest),
            _ => match self.0[from].imports.get(first) {
                Some(imported) if imported[0] != *first => {
                    self.definer(from, &[imported, rest].concat())
                }
                _ => Some(from.to_vec()),
            },
        }
    }

    /// The other modules that define what `from` mentions.
    fn dependencies(&self, from: &Words) -> BTreeSet<Words> {
        let definers = self.0[from].mentions.iter().filter_map(|path| self.definer(from, path));
        definers.filter(|definer| definer != from).collect()
    }

    /// The modules from which a chain of dependencies leads back to themselves.
    fn in_circles(&self) -> Vec<String> {
        let graph = BTreeMap::from_iter(self.0.keys().map(|it| (it, self.dependencies(it))));
        let reaches_itself = |start: &&Words| {
            let (mut reached, mut pending) = (BTreeSet::new(), vec![*start]);
            while let Some(module) = pending.pop() {
                pending.extend(graph[module].iter().filter(|next| reached.insert(*next)));
            }
            reached.contains(start)
        };
        self.0.keys().filter(reaches_itself).map(|path| path.join("::")).collect()
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut own = Crate::default();
    own.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &words("crate"));
    assert!(own.dependencies(&words("crate::compile")).contains(&words("crate::syntax::program")));
    assert_eq!(own.in_circles(), [""; 0]);
}

#[test]
fn a_circle_is_found_through_a_re_export_and_a_macro_call() {
    let mut sample = Crate::default();
    sample.add(words("crate"), "mod a; mod b;");
    sample.add(words("crate::a"), "mod inner; pub use inner::f;");
    sample.add(words("crate::a::inner"), "pub fn f() { dbg!(crate::b::g()); }");
    sample.add(words("crate::b"), "pub fn g() {}");
    assert_eq!(sample.in_circles(), [""; 0]);
    sample.add(words("crate::b"), "use super::a; pub fn g() { a::f() }");
    assert_eq!(sample.in_circles(), ["crate::a::inner", "crate::b"]);
}
