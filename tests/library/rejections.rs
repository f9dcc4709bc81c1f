//! Bad records and bad settings.

use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{CapabilitySet, Operator, ToStream};
use timely_windows::algebra::last;
use timely_windows::*;

use crate::support::after;
use crate::support::dataflow::{Bag, Input};

/// The answers and the rejections for events sent under one stamp.
fn outcome<
    T: Time + timely::progress::timestamp::Refines<()> + Sync,
    K: Key + Sync,
    V: Data + Sync,
    A: Clone + Send + 'static,
>(
    stamp: T,
    mut events: Vec<Event<T, K, V>>,
    operator: impl for<'s> FnOnce(Events<'s, T, K, V>) -> Result<Output<'s, T, K, V, A>> + Send + Sync + 'static,
) -> (Vec<A>, Vec<(T, Reason)>) {
    let (answers, rejected) = timely::execute_directly(move |worker| {
        let (mut input, answers, rejected) = (Input::new(), Bag::new(), Bag::new());
        worker.dataflow(|scope| {
            let output = operator(input.to_stream(scope)).unwrap();
            answers.collect(output.answers);
            rejected.collect(output.rejected);
        });
        input.advance_to(stamp);
        input.send_batch(&mut events);
        (answers, rejected)
    });
    let rejected = rejected.take().into_iter().map(|rejected| (rejected.record.time, rejected.reason));
    (answers.take().into_iter().map(|event| event.value).collect(), rejected.collect())
}

#[test]
fn late_records_and_nans_leave_on_the_second_stream() {
    let events = [(4, 0.0, 9.0), (5, 0.0, 1.0), (6, 0.0, f64::NAN), (7, f64::NAN, 8.0), (8, -0.0, 0.5)];
    let events = events.map(|(time, key, value)| Event::new(time, 0, key, value)).to_vec();
    let (answers, rejected) = outcome(5i32, events, |events| events.sliding(Window::time(10)?, Max));
    assert_eq!(answers, [Some(1.0), Some(1.0)]);
    let invalid = |expected: &str| Reason::Invalid(expected.into());
    assert_eq!(
        rejected,
        [(4, Reason::Late), (6, invalid("a value that is not NaN")), (7, invalid("a key that is not NaN"))]
    );
}

#[test]
fn records_under_an_empty_stamp_are_rejected() {
    let rejected = timely::example(|scope| {
        let plain = [('a', 1)].to_stream(scope).container::<Vec<_>>();
        let unstamped = plain.unary(Pipeline, "Unstamp", |_, _| {
            |input, output| {
                input.for_each(|_, data| output.session(&CapabilitySet::new()).give_container(data))
            }
        });
        let rejected = Bag::new();
        rejected.collect(unstamped.into_events().sliding(Window::rows(2).unwrap(), Max).unwrap().rejected);
        rejected
    });
    assert_eq!(
        rejected.take().into_iter().map(|r| (r.record.value, r.reason)).collect::<Vec<_>>(),
        [(1, Reason::Unstamped)]
    );
}

#[test]
fn a_source_judges_lateness_by_record_and_not_by_batch() {
    let rejected = timely::execute_directly(|worker| {
        let rejected = Bag::new();
        let mut source = worker.dataflow(|scope| {
            let (source, events) = Source::new(scope, 5);
            rejected.collect(events.sliding(Window::time(9).unwrap(), Count).unwrap().rejected);
            source
        });
        [1, 12, 7, 6, u64::MAX, 16, 11, 10]
            .into_iter()
            .for_each(|time| source.send(worker, Event::new(time, 0, (), ())));
        rejected
    });
    let rejected: Vec<_> = rejected.take().into_iter().map(|r| (r.record.time, r.reason)).collect();
    assert_eq!(rejected, [(u64::MAX, Reason::OutOfRange), (6, Reason::Late), (10, Reason::Late)]);
}

#[test]
fn times_at_the_ends_of_their_range_do_not_wrap() {
    let events =
        [i64::MIN, i64::MIN + 1, -1, i64::MAX - 1, i64::MAX].map(|time| Event::new(time, 0, (), ())).to_vec();
    let (counts, rejected) =
        outcome(i64::MIN, events.clone(), |events| events.sliding(Window::time(i64::MAX)?, Count));
    assert_eq!((counts, rejected), (vec![1, 2, 2, 1], vec![(i64::MAX, Reason::OutOfRange)]));
    let (counts, _) = outcome(i64::MIN, events.clone(), |events| events.changes(Window::time(2)?, Count));
    assert_eq!(counts, [1, 2, 1, 0, 1, 0, 1]);
    let (refreshes, rejected) =
        outcome(i64::MIN, events, |events| events.periodic(Window::time(10)?.every(10)?, Count));
    assert_eq!((refreshes.len(), rejected.len()), (1, 4));

    let events = [0u8, 239, 240].map(|time| Event::new(time, 0, (), ())).to_vec();
    let (refreshes, rejected) =
        outcome(0, events, |events| events.periodic(Window::time(20)?.every(10)?, Count));
    assert_eq!(
        refreshes.iter().map(|r| (r.start, r.end)).collect::<Vec<_>>(),
        [(-10, 10), (0, 20), (220, 240), (230, 250)]
    );
    assert_eq!(rejected, [(240, Reason::OutOfRange)]);
}

#[test]
fn a_refused_value_leaves_the_state_unharmed() {
    let mut slider = after(2, (Count, ApproxSum::within(0.1).unwrap()), [1.0, 2.0]);
    for bad in [-4.0, 0.5, f64::NAN, f64::INFINITY, 1e300] {
        assert!(matches!(slider.push(5, &bad), Err(Error::Rejected(Reason::Invalid(_)))));
        assert!(slider.extend(&[1.0, bad], &mut Vec::new()).is_err());
    }
    assert!(matches!(slider.push(0, &1.0), Err(Error::Rejected(Reason::Late))));
    assert_eq!(slider.answer(), (2, Estimate::exact(3.0)));
}

#[test]
fn bad_settings_are_refused_by_name() {
    fn refused<T>(result: Result<T>, words: &str) {
        let message = result.err().expect(words).to_string();
        assert!(message.contains(words), "{message}");
    }
    for eps in [0.0, 1.0, -0.1, f64::NAN] {
        refused(ApproxCount::within(eps), "eps");
        refused(ApproxMean::within(eps), "eps");
        refused(ApproxHistogram::within(eps, &[0.0, 1.0]), "eps");
        refused(ApproxDistinct::within(eps), "eps");
        refused(ApproxFrequent::within(eps), "eps");
        refused(FrequentLevels::within(eps), "eps");
        refused(HashedCounts::within(eps), "eps");
        refused(ApproxNorm::within(eps, 2.0), "eps");
        refused(JoinMethod::agms(eps), "eps");
        refused(JoinMethod::ecm(0.1).unwrap().confidence(eps), "confidence");
    }
    for eps in [1e-5, 1e-300] {
        refused(ApproxDistinct::within(eps), "MiB");
        refused(HashedCounts::within(eps), "MiB");
        refused(ApproxNorm::within(eps, 2.0), "MiB");
        refused(JoinMethod::agms(eps), "MiB");
        refused(
            Slider::<u8, _>::new(Window::rows(1 << 30).unwrap(), FrequentSubwindows::within(eps).unwrap()),
            "MiB",
        );
    }
    refused(Frequent::top(0), "k is 0");
    refused(Search::<u8>::top(0), "k is 0");
    refused(ApproxNorm::within(0.1, 2.5), "p is 2.5");
    refused(ApproxHistogram::within(0.1, &[0.0, 5.0, 5.0]), "edges");
    let hour = Window::time(3600).unwrap();
    refused(Slider::<u8, _>::new(hour, FrequentSubwindows::within(0.1).unwrap()), "`tokens`");
    refused(Slider::<u8, _>::new(hour, (Count, FrequentLevels::within(0.1).unwrap())), "`tokens`");
    refused(Slider::<u8, _>::new(hour, last(3601, Count)), "last is 3601");
}
