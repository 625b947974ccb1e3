#[allow(non_snake_case, unreachable_code, unused_labels)]
#[allow(clippy::assign_op_pattern, clippy::missing_panics_doc, clippy::too_many_lines)]
#[allow(clippy::no_effect_underscore_binding, clippy::used_underscore_binding)]
#[allow(clippy::multiple_bound_locations, clippy::trait_duplication_in_bounds)]
#[allow(clippy::too_many_arguments, clippy::type_repetition_in_bounds)]
#[allow(clippy::branches_sharing_code, clippy::diverging_sub_expression)]
#[allow(clippy::redundant_else)]
fn Batches<T>(
    n: usize,
    us: ::std::vec::Vec<kpn_runtime::Receiver<T>>,
    v: kpn_runtime::Sender<Vec<T>>,
) -> kpn_runtime::Process
where
    T: Default,
    T: ::core::clone::Clone + ::core::marker::Send + ::core::marker::Sync + 'static,
    Vec<T>: ::core::clone::Clone + ::core::marker::Send + ::core::marker::Sync + 'static,
{
    use kpn_runtime::__private as __kahn;
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Batches",
            file: "program.kpn",
            line: 1,
            drain: false,
            ports: &["us", "v"],
            points: &[4, 7],
        },
    );
    let __kahn_port_0 = __kahn::cloned_inputs(
        &mut __kahn_wiring,
        ::core::convert::identity(us),
    );
    #[allow(unused_variables)]
    let us = __kahn_port_0;
    let __kahn_port_1 = __kahn_wiring.output(v);
    __kahn::plain(
        __kahn_wiring,
        ((__kahn::None, __kahn::None), (__kahn::None, __kahn::Some(n))),
        move |
            __kahn_cells,
            ((__kahn_slot_4, __kahn_slot_2), (__kahn_slot_1, __kahn_slot_0)),
            mut __kahn_io|
        {
            let mut __kahn_at: ::core::primitive::u32 = match __kahn_cells.variable {
                1 => 2,
                2 => 3,
                _ => 0,
            };
            let mut __kahn_open_0 = __kahn_io.inputs(__kahn_port_0);
            let mut __kahn_open_1 = __kahn_io.output(__kahn_port_1);
            if __kahn_at <= 0 {
                '__kahn_region_0: {
                    let () = {
                        {
                            let mut batch = Vec::new();
                            __kahn::like(__kahn_slot_1, &mut batch);
                            '__kahn_done_0: {
                                '__kahn_stop_0: {
                                    break '__kahn_done_0 ({
                                        {
                                            let mut __kahn_items_0 = {
                                                #[allow(unused_imports)]
                                                use __kahn::AnyItems as _;
                                                __kahn::Items(
                                                        ::core::iter::IntoIterator::into_iter(0..us.len()),
                                                    )
                                                    .clonable()
                                            };
                                            __kahn::like(__kahn_slot_2, &mut __kahn_items_0);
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
                                                    __kahn_slot_2,
                                                    __kahn_items_0,
                                                );
                                                break '__kahn_stop_0;
                                            }
                                        }
                                    });
                                }
                                __kahn::keep_across_channel_statement(__kahn_slot_1, batch);
                                break '__kahn_region_0;
                            }
                        }
                    };
                    { __kahn::lost() }
                }
            }
            if __kahn_at <= 4 {
                '__kahn_frame_1: {
                    #[allow(unused_mut, unused_variables)]
                    let n = __kahn::take(__kahn_slot_0);
                    #[allow(unused_mut, unused_variables)]
                    let mut __kahn_items_0 = __kahn::take(__kahn_slot_2);
                    '__kahn_stop_3: {
                        '__kahn_again_1: loop {
                            '__kahn_turn_1: {
                                let __kahn_value_5 = &mut __kahn::None;
                                let __kahn_hand_1_4 = &mut __kahn::None;
                                if __kahn_at <= 1 {
                                    '__kahn_region_2: {
                                        '__kahn_stop_6: {
                                            let () = {
                                                match ::core::iter::Iterator::next(&mut __kahn_items_0) {
                                                    __kahn::Some(i) => {
                                                        let __kahn_lane_1 = __kahn::lane(i, __kahn_port_0.len());
                                                        __kahn::like(__kahn_slot_4, &__kahn_lane_1);
                                                        '__kahn_done_3: {
                                                            '__kahn_stop_2: {
                                                                break '__kahn_done_3 ({
                                                                    {
                                                                        __kahn_at = 2;
                                                                        break '__kahn_stop_2;
                                                                    }
                                                                });
                                                            }
                                                            __kahn::keep_across_channel_statement(
                                                                __kahn_hand_1_4,
                                                                __kahn_lane_1,
                                                            );
                                                            break '__kahn_region_2;
                                                        }
                                                    }
                                                    __kahn::None => {
                                                        __kahn_at = 5;
                                                        break '__kahn_stop_6;
                                                    }
                                                }
                                            };
                                            { __kahn::lost() }
                                        }
                                        __kahn::clear(__kahn_slot_1);
                                        break '__kahn_frame_1;
                                    }
                                }
                                if __kahn_at <= 2 {
                                    '__kahn_region_3: {
                                        #[allow(unused_mut, unused_variables)]
                                        let mut batch = __kahn::take(__kahn_slot_1);
                                        #[allow(unused_mut, unused_variables)]
                                        let __kahn_lane_1 = __kahn::take_either(
                                            __kahn_hand_1_4,
                                            __kahn_slot_4,
                                        );
                                        '__kahn_stop_4: {
                                            let x = match __kahn_open_0.recv(__kahn_lane_1) {
                                                __kahn::Recv::Token(__kahn_token) => __kahn_token,
                                                __kahn::Recv::End => {
                                                    let __kahn::Some(__kahn_never) = __kahn::NEVER else {
                                                        {
                                                            {
                                                                __kahn_at = 5;
                                                                break '__kahn_frame_1;
                                                            }
                                                        };
                                                    };
                                                    match __kahn_never {}
                                                }
                                                __kahn::Recv::Wait => {
                                                    __kahn::reserve(
                                                        __kahn_cells,
                                                        __kahn_port_0.at(__kahn_lane_1).index(),
                                                        1,
                                                    );
                                                    { break '__kahn_stop_4 }
                                                }
                                            };
                                            batch.push(x);
                                            if false {
                                                #[allow(unreachable_code)]
                                                {
                                                    __kahn::lost();
                                                    batch = __kahn::take(__kahn_value_5);
                                                }
                                            }
                                            {
                                                *__kahn_value_5 = __kahn::Some(
                                                    match batch.len() {
                                                        full if full == n => {
                                                            if !__kahn_open_1.send(batch) {
                                                                __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 2);
                                                                { break '__kahn_stop_3 }
                                                            }
                                                            {
                                                                __kahn_at = 3;
                                                                break '__kahn_region_3;
                                                            }
                                                        }
                                                        _ => batch,
                                                    },
                                                );
                                                {
                                                    __kahn_at = 4;
                                                    break '__kahn_region_3;
                                                }
                                            }
                                        }
                                        __kahn::keep_across_channel_statement(
                                            __kahn_slot_4,
                                            __kahn_lane_1,
                                        );
                                        __kahn::keep_across_channel_statement(__kahn_slot_1, batch);
                                        break '__kahn_stop_3;
                                    }
                                }
                                if __kahn_at <= 3 {
                                    '__kahn_region_4: {
                                        *__kahn_value_5 = __kahn::Some({ Vec::new() });
                                        {
                                            __kahn_at = 4;
                                            break '__kahn_region_4;
                                        }
                                    }
                                }
                                {
                                    #[allow(unused_mut, unused_variables)]
                                    let mut batch;
                                    if false {
                                        batch = __kahn::take(__kahn_slot_1);
                                        __kahn::like(__kahn_slot_1, &mut batch);
                                        __kahn::lost();
                                    }
                                    '__kahn_stop_5: {
                                        let () = {
                                            batch = __kahn::take(__kahn_value_5);
                                        };
                                        {
                                            __kahn_at = 1;
                                            break '__kahn_stop_5;
                                        }
                                    }
                                    __kahn::keep_across_channel_statement(__kahn_slot_1, batch);
                                    continue '__kahn_again_1;
                                }
                            }
                        }
                    }
                    __kahn::keep_across_channel_statement(__kahn_slot_2, __kahn_items_0);
                    __kahn::keep_across_channel_statement(__kahn_slot_0, n);
                    return __kahn::wait();
                }
            }
            {
                return __kahn::end(());
            }
        },
    )
}
