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
            pure: false,
            durable: false,
            marked: true,
            selects: false,
            reconfigures: false,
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
    let __kahn_checked_0 = __kahn::parameter(::core::convert::identity(count));
    __kahn_wiring
        .exclusive(async move {
            let mut count = __kahn::KnownSend::into_inner(__kahn_checked_0);
            if false {
                __kahn::uninhabited();
            } else {
                {
                    '__kahn_turns_0: loop {
                        '__kahn_batch: {
                            if __kahn::is_run(__kahn_port_0.ready()) {
                                let __kahn_turns = __kahn::fewer(
                                    __kahn_port_0.ready(),
                                    __kahn_port_1.ready(),
                                );
                                if __kahn::is_run(__kahn_turns) {
                                    let __kahn_turns = __kahn::counted(__kahn_turns);
                                    let mut __kahn_lent = __kahn::LentPorts::borrow();
                                    let mut __kahn_ports = __kahn::LentPorts::ports(
                                        &mut __kahn_lent,
                                    );
                                    let mut __kahn_run_0 = __kahn::RunPorts::input(
                                        &mut __kahn_ports,
                                        __kahn_port_0,
                                        __kahn_turns,
                                        false,
                                    );
                                    let mut __kahn_run_1 = __kahn::RunPorts::output(
                                        &mut __kahn_ports,
                                        __kahn_port_1,
                                        __kahn_turns,
                                        false,
                                    );
                                    for _ in 0..__kahn_turns {
                                        match __kahn::MovedRun::pop(&mut __kahn_run_0) {
                                            line => {
                                                count += 1;
                                                println!("{count}: {line}");
                                                __kahn::WriteRun::push(
                                                    &mut __kahn_run_1,
                                                    __kahn::Out::token(__kahn_port_1, line.parse::<i64>()?),
                                                );
                                            }
                                        }
                                    }
                                }
                            }
                        }
                        match __kahn_port_0.recv(2).await {
                            __kahn::Some(line) => {
                                count += 1;
                                println!("{count}: {line}");
                                let __kahn_sent = __kahn_port_1
                                    .send(
                                        __kahn::Out::token(__kahn_port_1, line.parse::<i64>()?),
                                    );
                                if __kahn_sent.must_wait() {
                                    __kahn_sent.wait(1).await;
                                }
                            }
                            __kahn::None => break,
                        }
                    }
                }
            }
            __kahn::end(())
        })
}
