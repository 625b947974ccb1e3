#[allow(
    clippy::multiple_bound_locations,
    clippy::type_repetition_in_bounds,
    clippy::trait_duplication_in_bounds
)]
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
    use kpn_runtime::__private::{self as __kahn, fallbacks::*};
    let mut __kahn_wiring = __kahn::Wiring::new(
        &__kahn::Info {
            name: "Batches",
            file: "program.kpn",
            line: 2,
            drain: false,
            pure: true,
            durable: false,
            marked: true,
            selects: false,
            reconfigures: false,
            ports: &["us", "v"],
            points: &[5, 8],
            module: ::core::module_path!(),
        },
    );
    let __kahn_port_0 = __kahn::cloned_inputs(
        &mut __kahn_wiring,
        ::core::convert::identity(us),
    );
    __kahn::Wiring::compare_by(
        &mut __kahn_wiring,
        __kahn::Probe::<T>::NEW.__comparison(),
    );
    let us = __kahn_port_0;
    let _ = &us;
    let __kahn_port_1 = __kahn::Wiring::output(&mut __kahn_wiring, v);
    __kahn::Wiring::compare_by(
        &mut __kahn_wiring,
        __kahn::Probe::<Vec<T>>::NEW.__comparison(),
    );
    let __kahn_state = __kahn::state_type(|| (
        (__kahn::None, __kahn::None),
        (__kahn::None, __kahn::slot_for(&n)),
    ));
    let __kahn_step = __kahn::step(
        __kahn_state,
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
            let mut __kahn_open_0 = __kahn::Io::inputs(&mut __kahn_io, __kahn_port_0);
            let mut __kahn_open_1 = __kahn::Io::output(&mut __kahn_io, __kahn_port_1);
            if __kahn_at <= 0 {
                '__kahn_region_0: {
                    {
                        let mut batch = Vec::new();
                        __kahn::same_type(__kahn_slot_1, &mut batch);
                        '__kahn_cleanup_0: {
                            {
                                let mut __kahn_items_0 = __kahn::Items(
                                        ::core::iter::IntoIterator::into_iter(0..us.len()),
                                    )
                                    .__kahn_clonable();
                                __kahn::same_type(__kahn_slot_2, &mut __kahn_items_0);
                                '__kahn_cleanup_1: {
                                    {
                                        __kahn_at = 1;
                                        break '__kahn_cleanup_1;
                                    };
                                }
                                __kahn::keep_across_channel_statement(
                                    __kahn_slot_2,
                                    __kahn_items_0,
                                );
                                break '__kahn_cleanup_0;
                            };
                        }
                        __kahn::keep_across_channel_statement(__kahn_slot_1, batch);
                        break '__kahn_region_0;
                    };
                }
            }
            '__kahn_frame_1: {
                let n = __kahn::take(__kahn_slot_0);
                let _ = &n;
                let mut __kahn_items_0 = __kahn::take(__kahn_slot_2);
                '__kahn_cleanup_3: {
                    '__kahn_again_1: loop {
                        let __kahn_value_5 = &mut __kahn::None;
                        let __kahn_local_1_4 = &mut __kahn::None;
                        if __kahn_at <= 1 {
                            '__kahn_region_2: {
                                '__kahn_cleanup_6: {
                                    match ::core::iter::Iterator::next(&mut __kahn_items_0) {
                                        __kahn::Some(i) => {
                                            let __kahn_lane_1 = __kahn::lane(i, __kahn_port_0.len());
                                            __kahn::same_type(__kahn_slot_4, &__kahn_lane_1);
                                            '__kahn_cleanup_2: {
                                                __kahn_at = 2;
                                                break '__kahn_cleanup_2;
                                            }
                                            __kahn::keep_across_channel_statement(
                                                __kahn_local_1_4,
                                                __kahn_lane_1,
                                            );
                                            break '__kahn_region_2;
                                        }
                                        __kahn::None => {
                                            __kahn_at = 5;
                                            break '__kahn_cleanup_6;
                                        }
                                    };
                                }
                                __kahn::clear(__kahn_slot_1);
                                break '__kahn_frame_1;
                            }
                        }
                        if __kahn_at <= 2 {
                            '__kahn_region_3: {
                                let mut batch = __kahn::take(__kahn_slot_1);
                                let __kahn_lane_1 = __kahn::take_either(
                                    __kahn_local_1_4,
                                    __kahn_slot_4,
                                );
                                '__kahn_cleanup_4: {
                                    let x = match __kahn::Inputs::recv(
                                        &mut __kahn_open_0,
                                        __kahn_lane_1,
                                    ) {
                                        __kahn::Recv::Token(__kahn_token) => __kahn_token,
                                        __kahn::Recv::End => {
                                            let __kahn::Some(__kahn_never) = __kahn::NEVER else {
                                                {
                                                    __kahn_at = 5;
                                                    break '__kahn_frame_1;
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
                                            break '__kahn_cleanup_4;
                                        }
                                    };
                                    batch.push(x);
                                    if false {
                                        if false {
                                            __kahn::uninhabited();
                                        } else {
                                            __kahn::unreachable();
                                        }
                                        batch = __kahn::take(__kahn_value_5);
                                    }
                                    {
                                        *__kahn_value_5 = __kahn::Some(
                                            if true {
                                                match batch.len() {
                                                    full if full == n => {
                                                        if !__kahn::Output::send(
                                                            &mut __kahn_open_1,
                                                            __kahn::Out::token(__kahn_port_1, batch),
                                                        ) {
                                                            __kahn::reserve(__kahn_cells, __kahn_port_1.index(), 2);
                                                            break '__kahn_cleanup_3;
                                                        }
                                                        __kahn_at = 3;
                                                        break '__kahn_region_3;
                                                    }
                                                    _ => batch,
                                                }
                                            } else {
                                                if false {
                                                    __kahn::uninhabited();
                                                } else {
                                                    __kahn::unreachable();
                                                }
                                                __kahn::any()
                                            },
                                        );
                                        __kahn_at = 4;
                                        break '__kahn_region_3;
                                    }
                                }
                                __kahn::keep_across_channel_statement(
                                    __kahn_slot_4,
                                    __kahn_lane_1,
                                );
                                __kahn::keep_across_channel_statement(__kahn_slot_1, batch);
                                break '__kahn_cleanup_3;
                            }
                        }
                        if __kahn_at <= 3 {
                            '__kahn_region_4: {
                                *__kahn_value_5 = __kahn::Some(
                                    if true {
                                        { Vec::new() }
                                    } else {
                                        if false {
                                            __kahn::uninhabited();
                                        } else {
                                            __kahn::unreachable();
                                        }
                                        __kahn::any()
                                    },
                                );
                                __kahn_at = 4;
                                break '__kahn_region_4;
                            }
                        }
                        let mut batch;
                        if false {
                            batch = __kahn::take(__kahn_slot_1);
                            __kahn::same_type(__kahn_slot_1, &mut batch);
                            __kahn::unreachable();
                        }
                        '__kahn_cleanup_5: {
                            if false {
                                __kahn::uninhabited();
                            } else {
                                batch = __kahn::take(__kahn_value_5);
                            }
                            __kahn_at = 1;
                            break '__kahn_cleanup_5;
                        }
                        __kahn::keep_across_channel_statement(__kahn_slot_1, batch);
                        continue '__kahn_again_1;
                    }
                }
                __kahn::keep_across_channel_statement(__kahn_slot_2, __kahn_items_0);
                __kahn::keep_across_channel_statement(__kahn_slot_0, n);
                return __kahn::wait();
            }
            return __kahn::end(());
        },
    );
    __kahn::pure(
        __kahn_wiring,
        ((__kahn::None, __kahn::None), (__kahn::None, __kahn::Some(n))),
        __kahn_step,
    )
}
