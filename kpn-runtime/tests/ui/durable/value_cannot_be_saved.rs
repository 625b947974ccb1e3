#[derive(Clone)]
struct Plan(i64);

kpn_runtime::kahn! {
    #[durable]
    process Kept(in u, out v) {
        let plan = Plan(1);
        for x in u { v <- x * plan.0; }
    }

    #[durable]
    process Parameter(f: fn(i64) -> i64, out v) { v <- f(1); }

    #[durable]
    process Token(out v: Plan) { v <- Plan(1); }

    #[durable]
    process Adapter(out v) {
        for x in (0..9).filter(|x| x % 2 == 0) { v <- x; }
    }
}

fn main() {}
