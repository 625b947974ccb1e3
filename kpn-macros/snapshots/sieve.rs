#[allow(non_snake_case, unreachable_code, unused_labels)]
#[allow(clippy::assign_op_pattern, clippy::missing_panics_doc, clippy::too_many_lines)]
#[allow(clippy::no_effect_underscore_binding, clippy::used_underscore_binding)]
#[allow(clippy::multiple_bound_locations, clippy::trait_duplication_in_bounds)]
#[allow(clippy::too_many_arguments, clippy::type_repetition_in_bounds)]
#[allow(clippy::branches_sharing_code, clippy::diverging_sub_expression)]
#[allow(clippy::redundant_else)]
fn Filter(
    p: ::core::primitive::i64,
    u: kpn_runtime::Receiver<::core::primitive::i64>,
    v: kpn_runtime::Sender<::core::primitive::i64>,
) -> kpn_runtime::Process {
    use kpn_runtime::__private as __kahn;
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Filter",
            file: "program.kpn",
            line: 1,
            drain: false,
            ports: &["u", "v"],
            points: &[3, 3],
        },
    );
    let __kahn_port_0 = __kahn::cloned_input(
        &mut __kahn_wiring,
        ::core::convert::identity(u),
    );
    let __kahn_port_1 = __kahn_wiring.output(v);
    __kahn::plain(
        __kahn_wiring,
        __kahn::Some(p),
        move |__kahn_cells, __kahn_slot_0, mut __kahn_io| {
            let __kahn_slot_1 = &mut __kahn::None;
            let mut __kahn_at: ::core::primitive::u32 = match __kahn_cells.variable {
                1 => 1,
                2 => 1,
                _ => 0,
            };
            let mut __kahn_open_0 = __kahn_io.input(__kahn_port_0);
            let mut __kahn_open_1 = __kahn_io.output(__kahn_port_1);
            if __kahn_at <= 0 {
                '__kahn_region_0: {
                    let () = {
                        {
                            #[allow(unused_mut, unused_assignments)]
                            let mut x: ::core::primitive::i64 = 0;
                            __kahn::like(__kahn_slot_1, &mut x);
                            {
                                {
                                    __kahn_at = 1;
                                    break '__kahn_region_0;
                                }
                            }
                        }
                    };
                    { __kahn::lost() }
                }
            }
            if __kahn_at <= 1 {
                #[allow(unused_mut)]
                #[allow(unused_mut, unused_variables)]
                let mut p = __kahn::take(__kahn_slot_0);
                '__kahn_stop_0: {
                    '__kahn_again_1: loop {
                        '__kahn_turn_1: {
                            {
                                #[allow(unused_mut, unused_assignments)]
                                #[allow(unused_mut, unused_variables)]
                                let mut x;
                                if false {
                                    x = __kahn::take(__kahn_slot_1);
                                    __kahn::like(__kahn_slot_1, &mut x);
                                    __kahn::lost();
                                }
                                let () = {
                                    let __kahn_token = match __kahn_open_0.recv() {
                                        __kahn::Recv::Token(__kahn_token) => __kahn_token,
                                        __kahn::Recv::End => return __kahn::end(()),
                                        __kahn::Recv::Wait => {
                                            __kahn::reserve(__kahn_cells, __kahn_port_0.index(), 1);
                                            { break '__kahn_stop_0 }
                                        }
                                    };
                                    x = __kahn_token;
                                    if __kahn::truth(x % p) {
                                        if !__kahn_open_1.send(x) {
                                            __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 2);
                                            { break '__kahn_stop_0 }
                                        }
                                        {
                                            __kahn_at = 1;
                                            continue '__kahn_again_1;
                                        }
                                    }
                                };
                                {
                                    __kahn_at = 1;
                                    continue '__kahn_again_1;
                                }
                            }
                        }
                    }
                }
                __kahn::keep_across_channel_statement(__kahn_slot_0, p);
                return __kahn::wait();
            }
            {
                return __kahn::end(());
            }
        },
    )
}
#[allow(non_snake_case, unreachable_code, unused_labels)]
#[allow(clippy::assign_op_pattern, clippy::missing_panics_doc, clippy::too_many_lines)]
#[allow(clippy::no_effect_underscore_binding, clippy::used_underscore_binding)]
#[allow(clippy::multiple_bound_locations, clippy::trait_duplication_in_bounds)]
#[allow(clippy::too_many_arguments, clippy::type_repetition_in_bounds)]
#[allow(clippy::branches_sharing_code, clippy::diverging_sub_expression)]
#[allow(clippy::redundant_else)]
fn Sift(
    u: kpn_runtime::Receiver<::core::primitive::i64>,
    primes: kpn_runtime::Sender<::core::primitive::i64>,
) -> kpn_runtime::Process {
    use kpn_runtime::__private as __kahn;
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Sift",
            file: "program.kpn",
            line: 6,
            drain: false,
            ports: &["u", "primes"],
            points: &[7, 8],
        },
    );
    let __kahn_port_0 = __kahn::cloned_input(
        &mut __kahn_wiring,
        ::core::convert::identity(u),
    );
    let __kahn_port_1 = __kahn_wiring.output(primes);
    __kahn::plain(
        __kahn_wiring,
        __kahn::None,
        move |__kahn_cells, __kahn_slot_1, mut __kahn_io| {
            let mut __kahn_at: ::core::primitive::u32 = match __kahn_cells.variable {
                1 => 0,
                2 => 1,
                _ => 0,
            };
            let mut __kahn_open_0 = __kahn_io.input(__kahn_port_0);
            let mut __kahn_open_1 = __kahn_io.output(__kahn_port_1);
            if __kahn_at <= 0 {
                '__kahn_region_2: {
                    let p = match __kahn_open_0.recv() {
                        __kahn::Recv::Token(__kahn_token) => __kahn_token,
                        __kahn::Recv::End => return __kahn::end(()),
                        __kahn::Recv::Wait => {
                            __kahn::reserve(__kahn_cells, __kahn_port_0.index(), 1);
                            { return __kahn::wait() }
                        }
                    };
                    __kahn::like(__kahn_slot_1, &p);
                    '__kahn_done_0: {
                        '__kahn_stop_1: {
                            '__kahn_stop_0: {
                                break '__kahn_done_0 ({
                                    if !__kahn_open_1.send(p) {
                                        __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 2);
                                        { break '__kahn_stop_0 }
                                    }
                                    {
                                        __kahn_at = 1;
                                        break '__kahn_stop_1;
                                    }
                                });
                            }
                            __kahn::keep_across_channel_statement(__kahn_slot_1, p);
                            return __kahn::wait();
                        }
                        __kahn::keep_across_channel_statement(__kahn_slot_1, p);
                        break '__kahn_region_2;
                    }
                }
            }
            if __kahn_at <= 1 {
                #[allow(unused_mut, unused_variables)]
                let p = __kahn::take(__kahn_slot_1);
                let () = {
                    {
                        let __kahn_subnet = &mut __kahn::Subnet::new();
                        {
                            let c: __kahn::Declared<_> = __kahn_subnet
                                .channel(&__kahn::Site { name: "c", line: 9 }, 16)?;
                            {
                                use __kahn::NoProcess as _;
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
                                    .add_to(__kahn_subnet);
                            };
                            {
                                use __kahn::NoProcess as _;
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
                                    .add_to(__kahn_subnet);
                            };
                        };
                        return __kahn::replace(__kahn_subnet);
                    }
                };
                { __kahn::lost() }
            }
            {
                return __kahn::end(());
            }
        },
    )
}
