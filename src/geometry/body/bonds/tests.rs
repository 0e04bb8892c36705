//! The invariants that the kernels rely on.

use super::*;

/// Three blocks in 1D, of which the middle one has one packet.
const SLOTS: usize = 3 * LANES;

fn one_packet(stencil: Vec<Offset>, ends: Ends) -> Bonds {
    let packets = Packets {
        counts: vec![0, 1, 0],
        masks: vec![Mask::default()],
        ends,
    };
    Bonds::new(1, vec![0.0; SLOTS], stencil, vec![packets])
}

fn on_lattice(far: usize, offset: u32) -> Bonds {
    let unit = Offset::new([1.0, 0.0, 0.0]);
    let far = far as u32;
    let ends = Ends {
        runs: vec![SlotRun { far, offset }],
        ..Ends::default()
    };
    one_packet(vec![unit], ends)
}

fn scattered(last_end: usize) -> Bonds {
    let mut far = [0; LANES];
    far[LANES - 1] = last_end as u32;
    let ends = Ends {
        runs: vec![SlotRun {
            far: 0,
            offset: SCATTERED,
        }],
        scattered: vec![far],
        inverse_lengths: vec![Lanes([1.0; LANES])],
        ..Ends::default()
    };
    one_packet(Vec::new(), ends)
}

#[test]
fn a_packet_may_end_in_the_last_slot() {
    assert_eq!(on_lattice(SLOTS - LANES, 0).far(0, LANES - 1), SLOTS - 1);
    assert_eq!(scattered(SLOTS - 1).far(0, LANES - 1), SLOTS - 1);
}

#[test]
#[should_panic(expected = "a run ends beyond the slots")]
fn a_run_past_the_last_slot_is_refused() {
    on_lattice(SLOTS - LANES + 1, 0);
}

#[test]
#[should_panic(expected = "beyond the stencil")]
fn an_offset_past_the_stencil_is_refused() {
    on_lattice(0, 1);
}

#[test]
#[should_panic(expected = "a scattered bond ends beyond the slots")]
fn a_scattered_end_past_the_last_slot_is_refused() {
    scattered(SLOTS);
}

#[test]
#[should_panic(expected = "a mask and ends")]
fn a_packet_without_ends_is_refused() {
    one_packet(Vec::new(), Ends::default());
}
