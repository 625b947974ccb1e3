#[derive(serde::Serialize, serde::Deserialize)]
struct Total(i64);

kpn_runtime::kahn! {
    #[durable]
    process Sum(mut total: Total, in u, out v) { for x in u { total.0 += x; v <- total.0; } }

    #[durable]
    #[exclusive]
    process Once(in u) { for _ in u {} }
}

fn main() {}
