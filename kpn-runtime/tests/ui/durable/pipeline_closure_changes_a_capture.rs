use kpn_runtime::DurablePipeline;

fn number(words: DurablePipeline<'_, String>) -> DurablePipeline<'_, String> {
    let mut count = 0;
    words.map(move |word| {
        count += 1;
        format!("{count} {word}")
    })
}

fn main() {}
