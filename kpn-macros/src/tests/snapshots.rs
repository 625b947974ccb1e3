//! Each `snapshots/*.kpn` expands to the `.rs` beside it. `SNAPSHOTS=overwrite` writes them anew.

#[test]
fn expansions_are_as_recorded() {
    for (path, program) in super::programs() {
        let expanded = prettyplease::unparse(&syn::parse2(super::items(&program)).unwrap());
        let path = path.with_extension("rs");
        if std::env::var("SNAPSHOTS").is_ok_and(|mode| mode == "overwrite") {
            std::fs::write(&path, &expanded).unwrap();
        }
        let recorded = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
        assert!(recorded == expanded, "{} is now:\n{expanded}", path.display());
    }
}
