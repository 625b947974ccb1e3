/// Parses and prints.
pub fn Parse(
    count: u32,
    lines: kpn_runtime::Receiver<String>,
    v: kpn_runtime::Sender<::core::primitive::i64>,
) -> kpn_runtime::Process {
    use kpn_runtime::__private::{self as __kahn, fallbacks::*};
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Parse",
            file: "program.kpn",
            line: 4,
            drain: true,
            ports: &["lines", "v"],
            points: &[8, 5],
            module: ::core::module_path!(),
        },
    );
    let __kahn_port_0 = __kahn::Wiring::input(&mut __kahn_wiring, lines);
    __kahn::Wiring::compare_by(
        &mut __kahn_wiring,
        __kahn::Probe::<String>::NEW.__comparison(),
    );
    let __kahn_port_1 = __kahn::Wiring::output(&mut __kahn_wiring, v);
    __kahn_wiring
        .exclusive(async move {
            let mut count = count;
            if false {
                __kahn::uninhabited();
            } else {
                {
                    loop {
                        match __kahn_port_0.recv(2).await {
                            __kahn::Some(line) => {
                                count += 1;
                                println!("{count}: {line}");
                                let __kahn_sent = __kahn_port_1
                                    .send(
                                        __kahn::Out::token(__kahn_port_1, line.parse::<i64>()?),
                                    );
                                __kahn_sent.wait(1).await;
                            }
                            __kahn::None => break,
                        }
                    }
                }
            }
            __kahn::end(())
        })
}
