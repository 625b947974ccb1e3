//! Scopes, shadowing and moves.

cases! {
    shadowed_variables_are_apart(in u, out v: String) {
        let x = String::from("outer");
        for n in u {
            let x = x.len() as i64 + n;
            { let x = [x; 2]; v <- format!("{x:?}"); let x = x[0] > 6; v <- format!("{x}"); }
            v <- format!("{x}");
        }
        v <- x;
    } [1] => ["[6, 6]", "false", "6", "outer"];

    a_variable_may_hide_a_channel(in u, out v) {
        let x <- u;
        let y = { let u = x + 1; let v = u * 2; v + u };
        v <- y;
    } [1] => [6];

    a_moved_variable_is_assigned_again(in u, out v: Vec<i64>) {
        let mut batch = Vec::new();
        for x in u {
            batch.push(x);
            if batch.len() == 2 { v <- batch; batch = Vec::new(); }
        }
        v <- batch;
    } 1..6 => [vec![1, 2], vec![3, 4], vec![5]];

    a_variable_moves_on_one_path_only(in u: String, out v: String) {
        for word in u {
            let mut spare = word.clone();
            if word.len() > 1 { v <- spare; v <- word; continue; }
            v <- "short".into();
            spare.push('!');
            v <- spare;
        }
    } ["ab".into(), "c".into()] => ["ab", "ab", "short", "c!"];

    a_variable_gets_its_value_later(in u, out v: String) {
        let (word, count): (String, _);
        let x <- u;
        if x > 0 { v <- "a".into(); word = "b".into(); } else { word = "c".into(); }
        loop { let y <- u; if y > 2 { count = y; break; } }
        v <- word;
        v <- format!("{count}");
    } 1..5 => ["a", "b", "3"];

    format_strings_mention_variables(in u, out v: String) {
        let (name, width, digits, r#type) = ("n", 6, 1, 'r');
        for x in u { v <- format!("{name}{:width$.digits$}{type}{{x}}", x as f64); }
    } [1] => ["n   1.0r{x}"];

    a_named_argument_is_no_mention(in u: String, out v: String) {
        let text <- u;
        v <- text;
        v <- format!("{text}", text = stringify!(text));
    } ["a".into()] => ["a", "text"];

    a_field_is_no_mention(in u: String, out v: String) {
        #[derive(Clone)]
        struct Named { text: String }
        let text <- u;
        let named = Named { text };
        v <- "first".into();
        v <- Named { text: format!("{}!", named.text) }.text;
    } ["a".into()] => ["first", "a!"];

    closures_are_kept(in u, out v) {
        let (k, mut calls) = (10, 0);
        let mut next = move |x: i64| { calls += 1; x * k + calls };
        for x in u { v <- next(x); }
        for y in (0..3).map(move |i| i * k).filter(|y| *y > 0) { v <- y; }
    } [1, 2] => [11, 22, 10, 20];

    a_loop_empties_a_map(in u, out v: (i64, usize)) {
        let mut counts = std::collections::BTreeMap::new();
        for x in u { *counts.entry(x).or_default() += 1; }
        for (x, count) in counts { v <- (x, count); }
    } [5, 3, 5] => [(3, 1), (5, 2)];

    an_array_is_sent_and_filled_again(in u, out v: [i64; 2]) {
        let mut counts = [0; 2];
        for x in u {
            counts[x as usize % 2] += 1;
            if x == 3 { v <- counts; counts = [10; 2]; }
            if x == 5 { v <- counts; return; }
        }
    } 1..9 => [[1, 2], [11, 11]];

    destructuring_assigns(in u, out v) {
        let (mut a, mut b) = (0, 1);
        for _ in u { v <- a; (a, b) = (b, a + b); }
    } 0..6 => [0, 1, 1, 2, 3, 5];

    a_path_in_a_pattern_binds_nothing(in u: Option<i64>, out v) {
        const ONE: i64 = 1;
        for x in u {
            match x { None => v <- 0, Some(ONE) => v <- -ONE, Some(n @ 2..) | Some(n) => { v <- n; v <- n; } }
        }
    } [None, Some(1), Some(2)] => [0, -1, 2, 2];

    a_long_run_takes_no_stack(in u, out v) {
        let mut sum = 0;
        for x in u { for _ in 0..x { let y <- u; sum += y; } }
        v <- sum;
    } std::iter::repeat_n(1, 200_000) => [100_000];
}
