//! The operator behind every screen. It receives parcels, and lets its engine run up to the frontier.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use timely::dataflow::StreamVec;
use timely::dataflow::operators::generic::builder_rc::OperatorBuilder;
use timely::dataflow::operators::{Capability, Probe};

use super::abreast::Abreast;
use super::ahead;
use super::exchange::{Parcels, deliver};
use super::screen::Screened;
use super::state::{Awaited, Name, OperatorState, Stage};
use super::{Events, Output};
use crate::engine::keyed::Machine;
use crate::error::Rejected;
use crate::event::{Event, NEVER, Time};

/// As [`Output`], for answers `O` and rejected records `R` of any type.
pub struct Staged<'scope, T: Time, K, R, O> {
    /// As [`Output::answers`].
    pub answers: StreamVec<'scope, T, O>,
    /// As [`Output::emptied`].
    pub emptied: Events<'scope, T, K, ()>,
    /// As [`Output::rejected`].
    pub rejected: StreamVec<'scope, T, Rejected<R>>,
    /// As [`Output::state`].
    pub state: OperatorState,
    /// A job that never reads `emptied` clears this, and is spared the making of it.
    pub wants_emptied: Rc<Cell<bool>>,
}

impl<'scope, T: Time, K, V, A> Staged<'scope, T, K, Event<T, K, V>, Event<T, K, A>> {
    pub(crate) fn into_output(self) -> Output<'scope, T, K, V, A> {
        let Self { answers, emptied, rejected, state, .. } = self;
        Output { answers, emptied, rejected, state }
    }
}

/// Builds a stage. A snapshot is refused unless it has the same `name` and `settings`.
pub(crate) fn stage<'scope, T: Time, K: 'static, R, O: 'static>(
    Screened { parcels, rejected, stamps }: Screened<'scope, T, R>,
    name: Name,
    settings: &str,
    machine: Rc<RefCell<dyn Machine<T, K, O>>>,
) -> Staged<'scope, T, K, R, O> {
    crate::heap::keep_freed_batches();
    let scope = parcels.scope();
    let mut builder = OperatorBuilder::new(name.as_str().into(), scope);
    let mut input = builder.new_input(parcels, deliver());
    let (mut answers_output, answers) = builder.new_output();
    let (mut emptied_output, emptied) = builder.new_output();
    let intake = machine.borrow().looks_ahead().then(|| {
        let (probe, _) = builder.new_output::<Vec<()>>().1.probe();
        Box::new(move || probe.with_frontier(|times| times.first().map(|time: &T| time.ticks())))
            as ahead::Intake
    });
    let outputs = 2 + usize::from(intake.is_some());
    let progress = ahead::register(scope.addr()[0], intake);
    let activator = scope.activator_for(builder.operator_info().address);
    let mut abreast = Abreast::new(scope.worker(), builder.operator_info().address);

    let settings = format!("{}({settings})", name.as_str());
    stamps.awaited.set(Awaited::like(&settings));
    let stage = Rc::new(Stage {
        name,
        settings,
        restored_from: Cell::new(None),
        settled: Cell::new(None),
        lead: machine.borrow().lead(),
        turns: Cell::new(0),
        stamps,
        contents: machine.clone(),
        annex: OnceCell::new(),
    });
    let state = OperatorState::of_new(stage.clone());

    let wants_emptied = Rc::new(Cell::new(true));
    let is_wanted = Rc::clone(&wants_emptied);

    // A capability for each output, at the earliest answer or work to come. None while nothing is held.
    builder.build(move |initial: Vec<Capability<T>>| {
        let mut held = Vec::from_iter(initial.into_iter().map(Some));
        move |frontiers| {
            let machine = &mut *machine.borrow_mut();
            input.for_each(|capability, message: &mut Parcels| {
                for output in 0..outputs {
                    if held[output].as_ref().is_none_or(|held| Some(held.time()) > capability.least()) {
                        held[output] = capability.retain_least(output);
                    }
                }
                message.parcels.drain(..).for_each(|parcel| machine.receive(parcel));
            });

            let frontier = frontiers[0].frontier().first().map_or(NEVER, |time| time.ticks());
            // An input may start behind the snapshot, but the next one takes all before the floor as done.
            let frontier = stage.stamps.floor.get().map_or(frontier, |floor| floor.max(frontier));
            let (mut answers, mut emptied) = (Vec::new(), Vec::new());
            let wanted = is_wanted.get().then_some(&mut emptied);
            let has_finished = abreast.may_go_on().then(|| machine.advance(frontier, &mut answers, wanted));
            let is_full = has_finished == Some(false);
            if is_full {
                activator.activate();
            }
            let next = machine.next_time();
            let settled = if has_finished == Some(true) { frontier } else { frontier.min(next) };
            let settled = stage.settled.get().map_or(settled, |earlier| earlier.max(settled));
            abreast.note(settled, is_full);
            progress.backlog.set(if settled < frontier { settled } else { NEVER });
            stage.settled.set(Some(settled));
            stage.turns.set(stage.turns.get() + 1);

            if let [Some(for_answers), Some(for_emptied), ..] = &held[..] {
                answers.iter_mut().for_each(|message| answers_output.activate().give(for_answers, message));
                emptied_output.activate().give(for_emptied, &mut emptied);
            }
            for (held, time) in held.iter_mut().zip([next, next, next.max(settled)]) {
                held.take_if(|_| time == NEVER);
                held.iter_mut().for_each(|held| held.downgrade(&T::from_ticks(time)));
            }
        }
    });
    Staged { answers, emptied, rejected, state, wants_emptied }
}
