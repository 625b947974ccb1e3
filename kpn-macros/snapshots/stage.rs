fn Scale(
    k: ::core::primitive::i64,
    u: kpn_runtime::Receiver<::core::primitive::i64>,
    v: kpn_runtime::Sender<::core::primitive::i64>,
) -> kpn_runtime::Process {
    use kpn_runtime::__private::{self as __kahn, fallbacks::*};
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Scale",
            file: "program.kpn",
            line: 1,
            drain: false,
            pure: false,
            durable: false,
            marked: false,
            selects: false,
            reconfigures: false,
            ports: &["u", "v"],
            points: &[2, 2],
            module: ::core::module_path!(),
        },
    );
    let __kahn_port_0 = __kahn::cloned_input(
        &mut __kahn_wiring,
        ::core::convert::identity(u),
    );
    let __kahn_port_1 = __kahn::Wiring::output(&mut __kahn_wiring, v);
    use __kahn::standard_traits::*;
    let __kahn_is_pure = true;
    let __kahn_state = __kahn::state_type(|| __kahn::slot_for(&k));
    let __kahn_step = __kahn::step_with_runs(
        __kahn_state,
        #[inline(always)]
        move |__kahn_cells, __kahn_slot_0, mut __kahn_io, __kahn_has_many| {
            let mut __kahn_open_0 = __kahn::Io::input(&mut __kahn_io, __kahn_port_0);
            let mut __kahn_open_1 = __kahn::Io::output(&mut __kahn_io, __kahn_port_1);
            '__kahn_frame_1: {
                let mut k = __kahn::take(__kahn_slot_0);
                '__kahn_cleanup_0: {
                    '__kahn_again_1: loop {
                        '__kahn_batch: {
                            let __kahn_type_0 = __kahn::witness();
                            let __kahn_type_1 = __kahn::witness();
                            let __kahn_holds_back = __kahn_port_0.is_inert()
                                && __kahn_port_1.is_inert()
                                && __kahn::is_in(&__kahn_type_0, __kahn::TypeClass::SCALAR)
                                && __kahn::is_in(&__kahn_type_1, __kahn::TypeClass::SCALAR);
                            if __kahn_has_many && __kahn_holds_back {
                                let __kahn_turns = __kahn::fewer(
                                    __kahn::Input::ready(&__kahn_open_0),
                                    __kahn::Output::ready(&__kahn_open_1),
                                );
                                if __kahn::is_run(__kahn_turns) {
                                    let __kahn_turns = __kahn::counted(__kahn_turns);
                                    let mut __kahn_run_0 = __kahn::Input::run(
                                        &mut __kahn_open_0,
                                        __kahn_turns,
                                    );
                                    let mut __kahn_run_1 = __kahn::Output::run(
                                        &mut __kahn_open_1,
                                        __kahn_turns,
                                    );
                                    for _ in 0..__kahn_turns {
                                        if true {
                                            match __kahn::ClonedRun::pop(&mut __kahn_run_0) {
                                                x => {
                                                    __kahn::WriteRun::push(
                                                        &mut __kahn_run_1,
                                                        __kahn::Out::token(__kahn_port_1, x * k + 1),
                                                    );
                                                }
                                            }
                                        } else {
                                            if false {
                                                __kahn::uninhabited();
                                            } else {
                                                __kahn::unreachable();
                                            }
                                            match __kahn::ClonedRun::pop(&mut __kahn_run_0) {
                                                x => {
                                                    __kahn::WriteRun::push(
                                                        &mut __kahn_run_1,
                                                        __kahn::Out::token(
                                                            __kahn_port_1,
                                                            *__kahn::witnessed(&__kahn_type_0, &x)
                                                                * *__kahn::witnessed(&__kahn_type_1, &k) + 1,
                                                        ),
                                                    );
                                                }
                                            }
                                        }
                                    }
                                }
                            }
                        }
                        match __kahn::Input::recv(&mut __kahn_open_0) {
                            __kahn::Recv::Token(x) => {
                                if !__kahn::Output::send(
                                    &mut __kahn_open_1,
                                    __kahn::Out::token(__kahn_port_1, x * k + 1),
                                ) {
                                    __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 1);
                                    break '__kahn_cleanup_0;
                                }
                                continue '__kahn_again_1;
                            }
                            __kahn::Recv::End => break '__kahn_frame_1,
                            __kahn::Recv::Wait => {
                                __kahn::reserve(__kahn_cells, __kahn_port_0.index(), 2);
                                break '__kahn_cleanup_0;
                            }
                        };
                    }
                }
                __kahn::keep_across_channel_statement(__kahn_slot_0, k);
                return __kahn::wait();
            }
            return __kahn::end(());
        },
    );
    __kahn::Proved(__kahn_state)
        .__kahn_process(__kahn_wiring, __kahn::Some(k), __kahn_step, __kahn_is_pure)
}
