#[allow(non_snake_case, unreachable_code, unused_labels)]
#[allow(clippy::assign_op_pattern, clippy::missing_panics_doc, clippy::too_many_lines)]
#[allow(clippy::no_effect_underscore_binding, clippy::used_underscore_binding)]
#[allow(clippy::multiple_bound_locations, clippy::trait_duplication_in_bounds)]
#[allow(clippy::too_many_arguments, clippy::type_repetition_in_bounds)]
#[allow(clippy::branches_sharing_code, clippy::diverging_sub_expression)]
#[allow(clippy::redundant_else)]
fn Ends(
    u: kpn_runtime::Receiver<f32>,
    v: kpn_runtime::Sender<f32>,
) -> kpn_runtime::Process {
    use kpn_runtime::__private as __kahn;
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Ends",
            file: "program.kpn",
            line: 1,
            drain: false,
            ports: &["u", "v"],
            points: &[3, 3, 3],
        },
    );
    let __kahn_port_0 = __kahn::cloned_input(
        &mut __kahn_wiring,
        ::core::convert::identity(u),
    );
    let __kahn_port_1 = __kahn_wiring.output(v);
    __kahn::plain(
        __kahn_wiring,
        (__kahn::None, __kahn::None),
        move |__kahn_cells, (__kahn_slot_1, __kahn_slot_0), mut __kahn_io| {
            let mut __kahn_at: ::core::primitive::u32 = match __kahn_cells.variable {
                1 => 2,
                2 => 1,
                3 => 1,
                _ => 0,
            };
            let mut __kahn_open_0 = __kahn_io.input(__kahn_port_0);
            let mut __kahn_open_1 = __kahn_io.output(__kahn_port_1);
            if __kahn_at <= 0 {
                '__kahn_region_0: {
                    let () = {
                        {
                            let _guard = Guard::new();
                            let __kahn_guard_0 = {
                                #[allow(unused_imports)]
                                use __kahn::{MutableBorrow as _, NeedsKeeping as _};
                                __kahn::Guard(__kahn::Some(_guard)).keep()
                            };
                            __kahn::like(__kahn_slot_0, &__kahn_guard_0);
                            '__kahn_done_0: {
                                '__kahn_stop_0: {
                                    break '__kahn_done_0 ({
                                        {
                                            let mut __kahn_window_3 = __kahn::Window::sliding(
                                                __kahn_port_0,
                                                8,
                                            );
                                            __kahn::like(__kahn_slot_1, &mut __kahn_window_3);
                                            '__kahn_done_1: {
                                                '__kahn_stop_1: {
                                                    break '__kahn_done_1 ({
                                                        {
                                                            {
                                                                __kahn_at = 1;
                                                                break '__kahn_stop_1;
                                                            }
                                                        }
                                                    });
                                                }
                                                __kahn::keep_across_channel_statement(
                                                    __kahn_slot_1,
                                                    __kahn_window_3,
                                                );
                                                break '__kahn_stop_0;
                                            }
                                        }
                                    });
                                }
                                __kahn::keep_across_channel_statement(
                                    __kahn_slot_0,
                                    __kahn_guard_0,
                                );
                                break '__kahn_region_0;
                            }
                        }
                    };
                    { __kahn::lost() }
                }
            }
            if __kahn_at <= 2 {
                '__kahn_frame_1: {
                    #[allow(unused_mut, unused_variables)]
                    let mut __kahn_window_3 = __kahn::take(__kahn_slot_1);
                    '__kahn_stop_2: {
                        '__kahn_again_1: loop {
                            '__kahn_turn_1: {
                                if __kahn_at <= 1 {
                                    '__kahn_region_3: {
                                        '__kahn_stop_3: {
                                            let () = {
                                                match __kahn_open_0
                                                    .lend(|__kahn_input| __kahn_window_3.fill(__kahn_input))
                                                {
                                                    __kahn::Recv::Token(()) => {
                                                        let w = __kahn_window_3.view();
                                                        let _ = w;
                                                        {
                                                            if !__kahn_open_1.send(w[0]) {
                                                                __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 1);
                                                                { break '__kahn_stop_2 }
                                                            }
                                                            {
                                                                __kahn_at = 2;
                                                                break '__kahn_region_3;
                                                            }
                                                        }
                                                    }
                                                    __kahn::Recv::End => {
                                                        __kahn_at = 3;
                                                        break '__kahn_stop_3;
                                                    }
                                                    __kahn::Recv::Wait => {
                                                        __kahn::reserve(__kahn_cells, __kahn_port_0.index(), 3);
                                                        { break '__kahn_stop_2 }
                                                    }
                                                }
                                            };
                                            { __kahn::lost() }
                                        }
                                        __kahn::clear(__kahn_slot_0);
                                        break '__kahn_frame_1;
                                    }
                                }
                                {
                                    #[allow(unused_variables)]
                                    let w = match __kahn_window_3.view() {
                                        w => w,
                                    };
                                    if !__kahn_open_1.send_all(w.last().copied()) {
                                        __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 2);
                                        { break '__kahn_stop_2 }
                                    }
                                    {
                                        __kahn_at = 1;
                                        continue '__kahn_again_1;
                                    }
                                }
                            }
                        }
                    }
                    __kahn::keep_across_channel_statement(
                        __kahn_slot_1,
                        __kahn_window_3,
                    );
                    return __kahn::wait();
                }
            }
            {
                return __kahn::end(());
            }
        },
    )
}
