kpn_runtime::kahn! {
    #[durable]
    #[blocking]
    process Print(in u) { for x in u { println!("{x}"); } }

    process Unmarked(#[rebuilt] table: Vec<i64>, out v) { v <- table[0]; }

    #[durable]
    process Changed(#[rebuilt] mut table: Vec<i64>, #[rebuilt] (a, b): (u8, u8), #[rebuilt] out v) {}
}

fn main() {}
