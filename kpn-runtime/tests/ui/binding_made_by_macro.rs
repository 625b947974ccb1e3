kpn_runtime::kahn! {
    #[pure]
    process Stage(out v) {
        macro_rules! bind { ($name:ident) => { let $name = 2; }; }
        let x = 1;
        v <- x;
        bind!(x);
        v <- x;
        v <- x;
    }
}

fn main() {}
