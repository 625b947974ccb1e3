#[allow(non_snake_case, unreachable_code, unused_labels)]
#[allow(clippy::assign_op_pattern, clippy::missing_panics_doc, clippy::too_many_lines)]
#[allow(clippy::no_effect_underscore_binding, clippy::used_underscore_binding)]
#[allow(clippy::multiple_bound_locations, clippy::trait_duplication_in_bounds)]
#[allow(clippy::too_many_arguments, clippy::type_repetition_in_bounds)]
#[allow(clippy::branches_sharing_code, clippy::diverging_sub_expression)]
#[allow(clippy::redundant_else)]
fn Scale(
    k: ::core::primitive::i64,
    u: kpn_runtime::Receiver<::core::primitive::i64>,
    v: kpn_runtime::Sender<::core::primitive::i64>,
) -> kpn_runtime::Process {
    use kpn_runtime::__private as __kahn;
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Scale",
            file: "program.kpn",
            line: 1,
            drain: false,
            ports: &["u", "v"],
            points: &[2, 2],
        },
    );
    let __kahn_port_0 = __kahn::cloned_input(
        &mut __kahn_wiring,
        ::core::convert::identity(u),
    );
    let __kahn_port_1 = __kahn_wiring.output(v);
    __kahn::plain(
        __kahn_wiring,
        __kahn::Some(k),
        move |__kahn_cells, __kahn_slot_0, mut __kahn_io| {
            let mut __kahn_at: ::core::primitive::u32 = match __kahn_cells.variable {
                1 => 0,
                2 => 0,
                _ => 0,
            };
            let mut __kahn_open_0 = __kahn_io.input(__kahn_port_0);
            let mut __kahn_open_1 = __kahn_io.output(__kahn_port_1);
            if __kahn_at <= 0 {
                '__kahn_frame_1: {
                    #[allow(unused_mut)]
                    #[allow(unused_mut, unused_variables)]
                    let mut k = __kahn::take(__kahn_slot_0);
                    '__kahn_stop_0: {
                        '__kahn_again_1: loop {
                            '__kahn_turn_1: {
                                {
                                    let () = {
                                        match __kahn_open_0.recv() {
                                            __kahn::Recv::Token(x) => {
                                                if !__kahn_open_1.send(x * k + 1) {
                                                    __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 1);
                                                    { break '__kahn_stop_0 }
                                                }
                                                {
                                                    __kahn_at = 0;
                                                    continue '__kahn_again_1;
                                                }
                                            }
                                            __kahn::Recv::End => {
                                                __kahn_at = 1;
                                                break '__kahn_frame_1;
                                            }
                                            __kahn::Recv::Wait => {
                                                __kahn::reserve(__kahn_cells, __kahn_port_0.index(), 2);
                                                { break '__kahn_stop_0 }
                                            }
                                        }
                                    };
                                    { __kahn::lost() }
                                }
                            }
                        }
                    }
                    __kahn::keep_across_channel_statement(__kahn_slot_0, k);
                    return __kahn::wait();
                }
            }
            {
                return __kahn::end(());
            }
        },
    )
}
