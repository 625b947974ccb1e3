//! No method of a user's trait captures a call in generated code.

macro_rules! with_receivers {
    ($($module:ident ($($receiver:tt)*))*) => {$(
        mod $module {
            with_receivers! { @trait ($($receiver)*)
                add add_to ask at blocking borrowing cannot_be_kept channel channels clonable clone
                cloned_input cloning compare_by end ends exclusive fill fill_from index input inputs
                into into_iter is_empty keep lane len lend next output outputs plain recv send
                send_all slots start take view wait
            }

            kpn_runtime::kahn! {
                #[blocking]
                process Deal<T>(in u: T, out vs: [T]) {
                    if vs.is_empty() { return; }
                    loop { for i in 0..vs.len() { vs[i] <- u; } }
                }
                #[pure]
                process Gather(in us: [u8], out vs: [u8]) {
                    for pair in us[0].chunks(2) { vs[0] <- ..[pair[0], pair[1]]; vs[0] <- us[1]; }
                }
            }

            macro_rules! mention { ($x:expr) => { let _ = $x; } }

            cases! {
                every_statement_compiles_and_runs(in u: u8, out v: u8) {
                    let (_guard, _copy, _borrow) = (String::new(), 0, &mut 0);
                    let first <- u;
                    mention!(first);
                    for x in std::collections::BTreeSet::from([first]) { v <- x; }
                    for w in u.windows(2) {
                        for x in w { v <- *x; }
                        for x in w.iter().copied() { v <- x; }
                        v <- ..0..1;
                        if w[0] > 0 { break; }
                    }
                    reconfigure {
                        channel lanes[2][4]: u8;
                        channel one[1];
                        drop(String::new());
                        Deal(u, lanes);
                        Gather(vec![lanes[0], lanes[1]], vec![one]);
                        Deal(one, vec![v]);
                    }
                } 1..8 => [1, 2, 3, 2, 3, 0, 4, 6, 5];
            }
        }
    )*};
    (@trait $receiver:tt $($method:ident)*) => {
        #[allow(dead_code, clippy::wrong_self_convention)]
        trait Blanket: Sized { $(fn $method $receiver {})* }
        impl<T> Blanket for T {}
    };
}

with_receivers! {
    by_value (self)
    by_reference (&self)
    by_mutable_reference (&mut self)
}
