use kpn_runtime::DurablePipeline;

fn number<'a>(words: DurablePipeline<'a, String>, count: &'a mut u64) {
    let _ = words.map(move |word| {
        *count += 1;
        format!("{count} {word}")
    });
}

fn main() {}
