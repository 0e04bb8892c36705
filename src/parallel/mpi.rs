//! The messages of [`Communicator`], on MPI.

use super::Communicator;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Equivalence, Source};
use mpi::{Count, Rank, Threading};
use serde::{Serialize, de::DeserializeOwned};

/// MPI counts in 32 bits, so long messages go in parts.
const LONGEST_PART: usize = 1 << 30;

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

pub(super) fn join<T>(program: impl FnOnce(Communicator) -> T) -> T {
    let _universe = mpi::initialize_with_threading(Threading::Funneled);
    // A process that unwound would wait for ever for the others to finish.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        world().abort(1)
    }));
    let on_host = world().split_shared(0).size() as usize;
    program(Communicator {
        rank: world().rank() as usize,
        size: world().size() as usize,
        on_host,
    })
}

pub(super) fn sum(values: &mut [f64]) {
    let own = values.to_vec();
    world().all_reduce_into(&own[..], values, SystemOperation::sum());
}

pub(super) fn max(value: f64) -> f64 {
    // What MPI makes of NaN differs from rank to rank.
    let (own, mut largest) = (if value.is_nan() { f64::INFINITY } else { value }, 0.0);
    world().all_reduce_into(&own, &mut largest, SystemOperation::max());
    largest
}

pub(super) fn send_and_receive(messages: &mut [(usize, [Vec<f64>; 2])]) {
    let world = world();
    mpi::request::scope(|scope| {
        let mut requests = Vec::new();
        for (rank, [sent, received]) in messages {
            let other = world.process_at_rank(*rank as Rank);
            let arrival = other.immediate_receive_into(scope, &mut received[..]);
            requests.extend([arrival, other.immediate_send(scope, &sent[..])]);
        }
        requests
            .into_iter()
            .for_each(|request| request.wait_without_status());
    });
}

/// Every rank's values end to end, and where those of each start.
pub(super) fn concat<T: Equivalence + Clone + Default>(own: &[T]) -> (Vec<T>, Vec<Count>) {
    let mut counts = vec![0; world().size() as usize];
    world().all_gather_into(&(own.len() as Count), &mut counts[..]);
    let mut starts = vec![0];
    counts
        .iter()
        .for_each(|count| starts.push(starts[starts.len() - 1] + count));
    let mut all = vec![T::default(); starts.pop().unwrap_or(0) as usize];
    world().all_gather_varcount_into(
        own,
        &mut PartitionMut::new(&mut all[..], counts, &starts[..]),
    );
    (all, starts)
}

pub(super) fn all<T: Serialize + DeserializeOwned>(value: &T) -> Vec<T> {
    let (bytes, starts) = concat(&encode(value));
    starts
        .iter()
        .map(|&start| decode(&bytes[start as usize..]))
        .collect()
}

pub(super) fn send_to_root(value: &impl Serialize) {
    let (bytes, world) = (encode(value), world());
    // A synchronous send keeps the root from buffering what it is not ready for.
    for part in bytes.chunks(LONGEST_PART).chain([&[][..]]) {
        world.process_at_rank(0).synchronous_send(part);
    }
}

pub(super) fn receive<T: DeserializeOwned>(rank: usize) -> T {
    let part = || world().process_at_rank(rank as Rank).receive_vec::<u8>().0;
    let parts = std::iter::repeat_with(part).take_while(|part| !part.is_empty());
    let whole = parts.reduce(|whole, part| [whole, part].concat());
    decode(&whole.unwrap_or_default())
}

fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_stdvec(value).expect("plain data can be encoded")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks run the same program")
}
