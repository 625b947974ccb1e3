kpn_runtime::kahn! {
    process Stage<T>(in u: &[T], out v: usize) {
        for slice in u { v <- slice.len(); }
    }
    #[exclusive]
    process Named<'a>(name: std::borrow::Cow<'a, str>, out v: usize) { v <- name.len(); }
}

fn main() {}
