//! `reconfigure`.

use kpn_runtime::kahn;

mod parts {
    kpn_runtime::kahn! {
        #[pure]
        pub process Map<A, B>(f: impl Fn(A) -> B, in u: A, out v: B) { for x in u { v <- f(x); } }
        #[pure]
        pub process Deal<T>(in u: T, out vs: [T]) { loop { for i in 0..vs.len() { vs[i] <- u; } } }
        #[pure]
        pub process Gather<T>(in us: [T], out v: T) { loop { for i in 0..us.len() { v <- us[i]; } } }
    }
}
use parts::{Deal, Gather};

kahn! {
    #[pure]
    process Add(int k, in u, out v) { for x in u { v <- x + k; } }
    #[pure]
    process Adders(in us: [int], out vs: [int]) {
        reconfigure { for i in 0..us.len() { Add(100 * i as i64, us[i], vs[i]); } }
    }
}

fn note(list: &mut Vec<i64>, k: i64) {
    list.push(k);
}

cases! {
    children_go_on_where_the_parent_left(in u, out v) {
        let k <- u;
        v <- k;
        if k > 0 { reconfigure { Add(k, u, v); } }
        v <- -1;
    } [10, 1, 2] => [10, 11, 12];

    loops_and_conditions_surround_instances(in u, out v) {
        let n <- u;
        reconfigure {
            let mut amounts = Vec::new();
            note(&mut amounts, 1);
            channel links[n + 1][2u8];
            Add(0, u, links[0]);
            for i in 0..n {
                if i % 2 == 0 {
                    Add(amounts[0], links[i], links[i + 1]);
                    continue;
                }
                channel text[0]: String;
                parts::Map(|x: i64| format!("{x}0"), links[i], text);
                parts::Map(|text: String| text.parse().unwrap(), text, links[i + 1])
            }
            match n { 0 => Add(0, links[0], v), _ => Add(0, links[n], v) }
        }
    } [3, 1, 2] => [21, 31];

    bundles_pass_whole_or_listed(in u, out v) {
        reconfigure {
            channel a[1]; channel b[1]; channel after[2][1];
            Deal(u, vec![a, b]);
            Adders(vec![b, a], after);
            Gather(after, v);
        }
    } 1..5 => [2, 101, 4, 103];

    the_block_may_give_a_variable_its_first_value(in u, out v) {
        let k;
        v <- u;
        reconfigure { k = 2; Add(k, u, v); }
    } [1, 1] => [1, 3];

    the_block_may_use_a_borrow_and_then_move_its_owner(in u, out v) {
        let list = Vec::from([1, 2]);
        let first = &list[0];
        reconfigure {
            channel c[1];
            Add(*first, u, c);
            parts::Map(move |x| x + list[1], c, v);
        }
    } [1] => [4];

    the_block_may_change_a_variable_or_return(in u, out v) {
        let mut list = Vec::new();
        let k <- u;
        v <- k;
        reconfigure { note(&mut list, 5); if list.is_empty() { return; } Add(list[0], u, v); }
    } [1, 1] => [1, 6];

    a_parameter_that_no_child_takes_is_closed(in u, out v) {
        for x in u { v <- x; if x == 2 { reconfigure {} } }
    } 1..5 => [1, 2];
}

cases! {
    a_slice_of_a_bundle_is_a_bundle(in u, out v) {
        let n <- u;
        reconfigure {
            channel c[6][1];
            Deal(u, c[..3]);
            Halves(c[0..=2], c[n..]);
            Gather(c[n..2 * n], v);
        }
    } [3, 1, 2, 3, 4] => [1, 2, 103, 4];
}

kahn! {
    #[pure]
    process Halves(in us: [int], out vs: [int]) {
        reconfigure {
            Adders(us[..1], vs[..1]);
            Adders(us[1..1], vs[3..]);
            Adders(us[1..], vs[1..]);
        }
    }
}

#[test]
fn a_slice_outside_its_bundle_is_refused() {
    kahn! {
        #[pure]
        process Sliced(int from, int to, in u, out v) {
            reconfigure { channel c[2][1]; Deal(u, c); Gather(c[from..to], v); }
        }
    }
    for (from, to) in [(0, 3), (2, 1), (-1, 2)] {
        let error = crate::harness::failure(|u, v| Sliced(from, to, u, v), [1]);
        assert_eq!(error.kind(), kpn_runtime::ErrorKind::Wiring);
        let text = format!("uses the range {from}..{to} in a bundle of 2 channels");
        assert!(error.to_string().contains(&text), "{error}");
    }
}
