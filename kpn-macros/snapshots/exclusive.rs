/// Parses and prints.
#[allow(non_snake_case, unreachable_code, unused_labels)]
#[allow(clippy::assign_op_pattern, clippy::missing_panics_doc, clippy::too_many_lines)]
#[allow(clippy::no_effect_underscore_binding, clippy::used_underscore_binding)]
#[allow(clippy::multiple_bound_locations, clippy::trait_duplication_in_bounds)]
#[allow(clippy::too_many_arguments, clippy::type_repetition_in_bounds)]
#[allow(clippy::branches_sharing_code, clippy::diverging_sub_expression)]
#[allow(clippy::redundant_else)]
pub fn Parse(
    count: u32,
    lines: kpn_runtime::Receiver<String>,
    v: kpn_runtime::Sender<::core::primitive::i64>,
) -> kpn_runtime::Process {
    use kpn_runtime::__private as __kahn;
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Parse",
            file: "program.kpn",
            line: 4,
            drain: true,
            ports: &["lines", "v"],
            points: &[8, 5],
        },
    );
    let __kahn_port_0 = __kahn_wiring.input(lines);
    let __kahn_port_1 = __kahn_wiring.output(v);
    __kahn_wiring
        .exclusive(async move {
            let mut count = count;
            let () = {
                {
                    loop {
                        match __kahn_port_0.recv(2).await {
                            __kahn::Some(line) => {
                                count += 1;
                                println!("{count}: {line}");
                                let __kahn_sent = __kahn_port_1.send(line.parse::<i64>()?);
                                __kahn_sent.wait(1).await;
                            }
                            __kahn::None => break,
                        }
                    }
                }
            };
            __kahn::end(())
        })
}
