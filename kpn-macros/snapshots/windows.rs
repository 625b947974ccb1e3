#[allow(clippy::no_effect_underscore_binding, clippy::used_underscore_binding)]
fn Ends(
    u: kpn_runtime::Receiver<f32>,
    v: kpn_runtime::Sender<f32>,
) -> kpn_runtime::Process {
    use kpn_runtime::__private::{self as __kahn, fallbacks::*};
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Ends",
            file: "program.kpn",
            line: 2,
            drain: false,
            pure: true,
            durable: false,
            marked: true,
            selects: false,
            reconfigures: false,
            ports: &["u", "v"],
            points: &[4, 4, 4],
            module: ::core::module_path!(),
        },
    );
    let __kahn_port_0 = __kahn::cloned_input(
        &mut __kahn_wiring,
        ::core::convert::identity(u),
    );
    __kahn::Wiring::compare_by(
        &mut __kahn_wiring,
        __kahn::Probe::<f32>::NEW.__comparison(),
    );
    let __kahn_port_1 = __kahn::Wiring::output(&mut __kahn_wiring, v);
    __kahn::Wiring::compare_by(
        &mut __kahn_wiring,
        __kahn::Probe::<f32>::NEW.__comparison(),
    );
    let __kahn_state = __kahn::state_type(|| (__kahn::None, __kahn::None));
    let __kahn_step = __kahn::step_with_runs(
        __kahn_state,
        #[inline(always)]
        move |
            __kahn_cells,
            (__kahn_slot_1, __kahn_slot_0),
            mut __kahn_io,
            __kahn_has_many|
        {
            let mut __kahn_at: ::core::primitive::u32 = match __kahn_cells.variable {
                2 | 3 => 1,
                1 => 2,
                _ => 0,
            };
            let mut __kahn_open_0 = __kahn::Io::input(&mut __kahn_io, __kahn_port_0);
            let mut __kahn_open_1 = __kahn::Io::output(&mut __kahn_io, __kahn_port_1);
            if __kahn_at <= 0 {
                '__kahn_region_0: {
                    {
                        let _guard = Guard::new();
                        let __kahn_guard_0 = __kahn::Guard(__kahn::Some(_guard))
                            .__kahn_keep();
                        __kahn::same_type(__kahn_slot_0, &__kahn_guard_0);
                        '__kahn_cleanup_0: {
                            {
                                let mut __kahn_window_3 = __kahn::Window::sliding(
                                    __kahn_port_0,
                                    8,
                                    1,
                                );
                                __kahn::same_type(__kahn_slot_1, &mut __kahn_window_3);
                                '__kahn_cleanup_1: {
                                    {
                                        __kahn_at = 1;
                                        break '__kahn_cleanup_1;
                                    };
                                }
                                __kahn::keep_across_channel_statement(
                                    __kahn_slot_1,
                                    __kahn_window_3,
                                );
                                break '__kahn_cleanup_0;
                            };
                        }
                        __kahn::keep_across_channel_statement(
                            __kahn_slot_0,
                            __kahn_guard_0,
                        );
                        break '__kahn_region_0;
                    };
                }
            }
            '__kahn_frame_1: {
                let mut __kahn_window_3 = __kahn::take(__kahn_slot_1);
                '__kahn_cleanup_2: {
                    '__kahn_again_1: loop {
                        if __kahn_at <= 1 {
                            '__kahn_region_3: {
                                '__kahn_cleanup_3: {
                                    '__kahn_batch: {
                                        let __kahn_sent_0 = __kahn::witness();
                                        let __kahn_holds_back = __kahn_port_0.is_inert()
                                            && __kahn_port_1.is_inert();
                                        if __kahn_has_many && __kahn_holds_back {
                                            let __kahn_turns = __kahn::fewer(
                                                __kahn::Window::ready(
                                                    &__kahn_window_3,
                                                    &__kahn_open_0,
                                                    __kahn::Tokens(__kahn_port_0).__kahn_may_be_lent(),
                                                ),
                                                __kahn::turns(
                                                    __kahn::Output::ready(&__kahn_open_1),
                                                    (1
                                                        + __kahn::product([
                                                            __kahn::most_items(&__kahn_sent_0, __kahn_port_1),
                                                        ])),
                                                ),
                                            );
                                            if __kahn::is_run(__kahn_turns) {
                                                let __kahn_turns = __kahn::counted(__kahn_turns);
                                                let mut __kahn_run_0 = __kahn::Window::run(
                                                    &mut __kahn_window_3,
                                                    &mut __kahn_open_0,
                                                    __kahn_turns,
                                                    __kahn::Tokens(__kahn_port_0).__kahn_may_be_lent(),
                                                );
                                                __kahn::WindowRun::sliding(&mut __kahn_run_0, 8, 1);
                                                let mut __kahn_run_1 = __kahn::Output::run(
                                                    &mut __kahn_open_1,
                                                    __kahn_turns
                                                        * (1
                                                            + __kahn::product([
                                                                __kahn::most_items(&__kahn_sent_0, __kahn_port_1),
                                                            ])),
                                                );
                                                for _ in 0..__kahn_turns {
                                                    match __kahn::WindowRun::pop(&mut __kahn_run_0) {
                                                        w => {
                                                            __kahn::WriteRun::push(
                                                                &mut __kahn_run_1,
                                                                __kahn::Out::token(__kahn_port_1, w[0]),
                                                            );
                                                            if false {
                                                                if false {
                                                                    __kahn::uninhabited();
                                                                } else {
                                                                    __kahn::unreachable();
                                                                }
                                                                __kahn::witnessed_items(
                                                                    &__kahn_sent_0,
                                                                    __kahn_port_1,
                                                                    w.last().copied(),
                                                                );
                                                            }
                                                            __kahn::WriteRun::push_all(
                                                                &mut __kahn_run_1,
                                                                w.last().copied(),
                                                            );
                                                        }
                                                    }
                                                }
                                            }
                                        }
                                    }
                                    match __kahn::Input::lend(
                                        &mut __kahn_open_0,
                                        |__kahn_input| __kahn::Window::fill(
                                            &mut __kahn_window_3,
                                            __kahn_input,
                                        ),
                                    ) {
                                        __kahn::Recv::Token(()) => {
                                            let w = __kahn::Window::view(&__kahn_window_3);
                                            let _ = w;
                                            {
                                                if !__kahn::Output::send(
                                                    &mut __kahn_open_1,
                                                    __kahn::Out::token(__kahn_port_1, w[0]),
                                                ) {
                                                    __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 1);
                                                    break '__kahn_cleanup_2;
                                                }
                                                __kahn_at = 2;
                                                break '__kahn_region_3;
                                            }
                                        }
                                        __kahn::Recv::End => {
                                            __kahn_at = 3;
                                            break '__kahn_cleanup_3;
                                        }
                                        __kahn::Recv::Wait => {
                                            __kahn::reserve(__kahn_cells, __kahn_port_0.index(), 3);
                                            break '__kahn_cleanup_2;
                                        }
                                    };
                                }
                                __kahn::clear(__kahn_slot_0);
                                break '__kahn_frame_1;
                            }
                        }
                        let w = match __kahn::Window::view(&__kahn_window_3) {
                            w => {
                                let _ = &w;
                                w
                            }
                        };
                        let _ = &w;
                        if !__kahn::Output::send_all(
                            &mut __kahn_open_1,
                            w.last().copied(),
                            __kahn_port_1.is_inert(),
                        ) {
                            __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 2);
                            break '__kahn_cleanup_2;
                        }
                        __kahn_at = 1;
                        continue '__kahn_again_1;
                    }
                }
                __kahn::keep_across_channel_statement(__kahn_slot_1, __kahn_window_3);
                return __kahn::wait();
            }
            return __kahn::end(());
        },
    );
    __kahn::pure(__kahn_wiring, (__kahn::None, __kahn::None), __kahn_step)
}
