fn Filter(
    p: ::core::primitive::i64,
    u: kpn_runtime::Receiver<::core::primitive::i64>,
    v: kpn_runtime::Sender<::core::primitive::i64>,
) -> kpn_runtime::Process {
    use kpn_runtime::__private::{self as __kahn, fallbacks::*};
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Filter",
            file: "program.kpn",
            line: 1,
            drain: false,
            pure: false,
            durable: false,
            marked: false,
            selects: false,
            reconfigures: false,
            ports: &["u", "v"],
            points: &[3, 3],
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
    let __kahn_state = __kahn::state_type(|| __kahn::slot_for(&p));
    let __kahn_step = __kahn::step_with_runs(
        __kahn_state,
        #[inline(always)]
        move |__kahn_cells, __kahn_slot_0, mut __kahn_io, __kahn_has_many| {
            let __kahn_slot_1 = &mut __kahn::None;
            let mut __kahn_at: ::core::primitive::u32 = match __kahn_cells.variable {
                1 | 2 => 1,
                _ => 0,
            };
            let mut __kahn_open_0 = __kahn::Io::input(&mut __kahn_io, __kahn_port_0);
            let mut __kahn_open_1 = __kahn::Io::output(&mut __kahn_io, __kahn_port_1);
            if __kahn_at <= 0 {
                '__kahn_region_0: {
                    {
                        let mut x: ::core::primitive::i64 = 0;
                        __kahn::same_type(__kahn_slot_1, &mut x);
                        let _ = (x,);
                        {
                            __kahn_at = 1;
                            break '__kahn_region_0;
                        }
                    };
                }
            }
            let mut p = __kahn::take(__kahn_slot_0);
            '__kahn_cleanup_0: {
                '__kahn_again_1: loop {
                    let mut x;
                    if false {
                        x = __kahn::take(__kahn_slot_1);
                        __kahn::same_type(__kahn_slot_1, &mut x);
                        __kahn::unreachable();
                    }
                    if false {
                        __kahn::uninhabited();
                    } else {
                        '__kahn_batch: {
                            let __kahn_type_0 = __kahn::witness();
                            let __kahn_type_1 = __kahn::witness();
                            let __kahn_type_2 = __kahn::witness();
                            let __kahn_type_3 = __kahn::witness();
                            let __kahn_holds_back = __kahn_port_0.is_inert()
                                && __kahn_port_1.is_inert()
                                && __kahn::is_in(&__kahn_type_0, __kahn::TypeClass::INERT)
                                && __kahn::is_in(&__kahn_type_1, __kahn::TypeClass::SCALAR)
                                && __kahn::is_in(&__kahn_type_2, __kahn::TypeClass::SCALAR)
                                && __kahn::is_in(&__kahn_type_3, __kahn::TypeClass::INERT);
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
                                            {
                                                let __kahn_token = __kahn::ClonedRun::pop(
                                                    &mut __kahn_run_0,
                                                );
                                                x = __kahn_token;
                                                if __kahn::truth(x % p) {
                                                    __kahn::WriteRun::push(
                                                        &mut __kahn_run_1,
                                                        __kahn::Out::token(__kahn_port_1, x),
                                                    );
                                                }
                                            }
                                        } else {
                                            if false {
                                                __kahn::uninhabited();
                                            } else {
                                                __kahn::unreachable();
                                            }
                                            {
                                                let __kahn_token = __kahn::ClonedRun::pop(
                                                    &mut __kahn_run_0,
                                                );
                                                x = *__kahn::witnessed(&__kahn_type_0, &__kahn_token);
                                                if __kahn::truth(
                                                    *__kahn::witnessed(&__kahn_type_1, &x)
                                                        % *__kahn::witnessed(&__kahn_type_2, &p),
                                                ) {
                                                    __kahn::WriteRun::push(
                                                        &mut __kahn_run_1,
                                                        __kahn::Out::token(
                                                            __kahn_port_1,
                                                            *__kahn::witnessed(&__kahn_type_3, &x),
                                                        ),
                                                    );
                                                }
                                            }
                                        }
                                    }
                                }
                            }
                        }
                        let __kahn_token = match __kahn::Input::recv(
                            &mut __kahn_open_0,
                        ) {
                            __kahn::Recv::Token(__kahn_token) => __kahn_token,
                            __kahn::Recv::End => return __kahn::end(()),
                            __kahn::Recv::Wait => {
                                __kahn::reserve(__kahn_cells, __kahn_port_0.index(), 1);
                                break '__kahn_cleanup_0;
                            }
                        };
                        x = __kahn_token;
                        if __kahn::truth(x % p) {
                            if !__kahn::Output::send(
                                &mut __kahn_open_1,
                                __kahn::Out::token(__kahn_port_1, x),
                            ) {
                                __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 2);
                                break '__kahn_cleanup_0;
                            }
                            __kahn_at = 1;
                            continue '__kahn_again_1;
                        }
                    }
                    __kahn_at = 1;
                    continue '__kahn_again_1;
                }
            }
            __kahn::keep_across_channel_statement(__kahn_slot_0, p);
            return __kahn::wait();
        },
    );
    __kahn::Proved(__kahn_state)
        .__kahn_process(__kahn_wiring, __kahn::Some(p), __kahn_step, __kahn_is_pure)
}
fn Sift(
    u: kpn_runtime::Receiver<::core::primitive::i64>,
    primes: kpn_runtime::Sender<::core::primitive::i64>,
) -> kpn_runtime::Process {
    use kpn_runtime::__private::{self as __kahn, fallbacks::*};
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Sift",
            file: "program.kpn",
            line: 6,
            drain: false,
            pure: false,
            durable: false,
            marked: false,
            selects: false,
            reconfigures: true,
            ports: &["u", "primes"],
            points: &[7, 8],
            module: ::core::module_path!(),
        },
    );
    let __kahn_port_0 = __kahn::cloned_input(
        &mut __kahn_wiring,
        ::core::convert::identity(u),
    );
    let __kahn_port_1 = __kahn::Wiring::output(&mut __kahn_wiring, primes);
    use __kahn::standard_traits::*;
    let __kahn_is_pure = true
        && ({
            fn __kahn_own() {}
            __kahn::share_scope((Filter, "Filter"), (__kahn_own, "Sift::__kahn_own"))
        })
        && ({
            fn __kahn_own() {}
            __kahn::share_scope((Sift, "Sift"), (__kahn_own, "Sift::__kahn_own"))
        });
    let __kahn_state = __kahn::state_type(|| __kahn::None);
    let __kahn_step = __kahn::step(
        __kahn_state,
        move |__kahn_cells, __kahn_slot_1, mut __kahn_io| {
            let mut __kahn_at: ::core::primitive::u32 = match __kahn_cells.variable {
                2 => 1,
                _ => 0,
            };
            let mut __kahn_open_0 = __kahn::Io::input(&mut __kahn_io, __kahn_port_0);
            let mut __kahn_open_1 = __kahn::Io::output(&mut __kahn_io, __kahn_port_1);
            if __kahn_at <= 0 {
                '__kahn_region_2: {
                    let p = match __kahn::Input::recv(&mut __kahn_open_0) {
                        __kahn::Recv::Token(__kahn_token) => __kahn_token,
                        __kahn::Recv::End => return __kahn::end(()),
                        __kahn::Recv::Wait => {
                            __kahn::reserve(__kahn_cells, __kahn_port_0.index(), 1);
                            return __kahn::wait();
                        }
                    };
                    __kahn::same_type(__kahn_slot_1, &p);
                    '__kahn_cleanup_1: {
                        '__kahn_cleanup_0: {
                            if !__kahn::Output::send(
                                &mut __kahn_open_1,
                                __kahn::Out::token(__kahn_port_1, p),
                            ) {
                                __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 2);
                                break '__kahn_cleanup_0;
                            }
                            __kahn_at = 1;
                            break '__kahn_cleanup_1;
                        }
                        __kahn::keep_across_channel_statement(__kahn_slot_1, p);
                        return __kahn::wait();
                    }
                    __kahn::keep_across_channel_statement(__kahn_slot_1, p);
                    break '__kahn_region_2;
                }
            }
            if __kahn_at <= 1 {
                let p = __kahn::take(__kahn_slot_1);
                let _ = &p;
                let __kahn_subnet = &mut __kahn::Subnet::new(&__kahn_io);
                if false {
                    __kahn::uninhabited();
                } else {
                    {
                        let c: __kahn::Declared<_> = __kahn_subnet
                            .channel(&__kahn::Site { name: "c", line: 9 }, 16)?;
                        {
                            __kahn::Called(
                                    Filter(
                                        p,
                                        match __kahn_subnet.input(__kahn_port_0) {
                                            __kahn::Ok(__kahn_end) => __kahn_end,
                                            __kahn::Err(__kahn_failure) => {
                                                return __kahn::Err(__kahn_failure);
                                            }
                                        },
                                        match __kahn_subnet.end(c) {
                                            __kahn::Ok(__kahn_end) => __kahn_end,
                                            __kahn::Err(__kahn_failure) => {
                                                return __kahn::Err(__kahn_failure);
                                            }
                                        },
                                    ),
                                )
                                .__kahn_add_to(__kahn_subnet);
                            if let __kahn::Some(__kahn_failure) = __kahn::Subnet::refusal(
                                __kahn_subnet,
                            ) {
                                return __kahn::Err(__kahn_failure);
                            }
                        };
                        {
                            __kahn::Called(
                                    Sift(
                                        match __kahn_subnet.end(c) {
                                            __kahn::Ok(__kahn_end) => __kahn_end,
                                            __kahn::Err(__kahn_failure) => {
                                                return __kahn::Err(__kahn_failure);
                                            }
                                        },
                                        match __kahn_subnet.output(__kahn_port_1) {
                                            __kahn::Ok(__kahn_end) => __kahn_end,
                                            __kahn::Err(__kahn_failure) => {
                                                return __kahn::Err(__kahn_failure);
                                            }
                                        },
                                    ),
                                )
                                .__kahn_add_to(__kahn_subnet);
                            if let __kahn::Some(__kahn_failure) = __kahn::Subnet::refusal(
                                __kahn_subnet,
                            ) {
                                return __kahn::Err(__kahn_failure);
                            }
                        };
                    };
                }
                return __kahn::replace(__kahn_subnet);
            }
            return __kahn::end(());
        },
    );
    __kahn::Proved(__kahn_state)
        .__kahn_process(__kahn_wiring, __kahn::None, __kahn_step, __kahn_is_pure)
}
