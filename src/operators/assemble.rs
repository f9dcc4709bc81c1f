//! Puts a screen, an engine and a stage together, for each kind of operator.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::rc::Rc;

use timely::dataflow::Stream;

use super::screen::{Input, Refusals, Rules, Screened, screen};
use super::stage::{Staged, stage};
use super::state::Name;
use crate::engine::combine::Combine;
use crate::engine::frames::EachFrame;
use crate::engine::keyed::{Keyed, Logic};
use crate::engine::parcel::{Announce, ByKey, Sender};
use crate::engine::periodic::EveryPeriod;
use crate::engine::reactive::{Reactive, Reactor};
use crate::engine::sessions::EachSession;
use crate::engine::sliding::{EachRecord, EveryFewRows};
use crate::engine::statistic::Statistic;
use crate::engine::stored::Format1;
use crate::engine::windowed::{Emit, Planner, Windowed};
use crate::error::Result;
use crate::event::{ALL_TIMES, Event, Key, Time};
use crate::window::{Frame, Periodic, Session, Window};

fn run<'scope, T: Time, K: Key, R, L: Logic<K>>(
    screened: Screened<'scope, T, R>,
    name: Name,
    settings: &str,
    logic: L,
) -> Staged<'scope, T, K, R, L::Output> {
    let format_1 = Format1 {
        time: |from| from.take().map(T::ticks),
        has_tracks: name != Name::Newest,
        has_pieces: name == Name::Periodic,
    };
    stage(screened, name, settings, Rc::new(RefCell::new(Keyed::new(logic, T::GREATEST, format_1))))
}

fn refusals_of<S: Statistic>(statistic: &S) -> Refusals<S::Values> {
    let statistic = statistic.fresh();
    Box::new(move |values| statistic.refusals(values))
}

/// A planner that gets its records one by one, with what its operator needs.
struct Shape {
    name: Name,
    text: String,
    times: RangeInclusive<i64>,
    planner: Box<dyn Planner>,
}

fn by_key<'scope, T: Time, In: Input<T>, S: Statistic<Values = In::Values>, O: 'static>(
    stream: Stream<'scope, T, In>,
    Shape { name, text, times, planner }: Shape,
    statistic: S,
    emit: Emit<In::Key, S, O>,
) -> Staged<'scope, T, In::Key, In::Record, O> {
    let sender = Box::new(ByKey { workers: stream.scope().peers() });
    let screened = screen(stream, Rules { times, refusals: refusals_of(&statistic), sender });
    let settings = format!("{text}, {}", statistic.settings());
    run(screened, name, &settings, Windowed { planner, statistic, emit })
}

impl Shape {
    fn sliding(window: Window) -> Self {
        let planner = Box::new(EachRecord::new(window));
        Self { name: Name::Sliding, text: window.to_string(), times: ALL_TIMES, planner }
    }

    fn of_frame(frame: Frame) -> Result<Self> {
        let reach = frame.reach()?;
        Ok(reach.plain().map(Self::sliding).unwrap_or_else(|| {
            let planner = Box::new(EachFrame::new(reach));
            Self { name: Name::Framed, text: reach.to_string(), times: reach.usable_times(), planner }
        }))
    }
}

/// The [`framed`](crate::Framed::framed) and [`sliding`](crate::Sliding::sliding) operators, for any input,
/// statistic and output.
pub fn framed<'scope, T: Time, In: Input<T>, S: Statistic<Values = In::Values>, O: 'static>(
    stream: Stream<'scope, T, In>,
    frame: Frame,
    statistic: S,
    emit: Emit<In::Key, S, O>,
) -> Result<Staged<'scope, T, In::Key, In::Record, O>> {
    Ok(by_key(stream, Shape::of_frame(frame)?, statistic, emit))
}

/// The [`sessions`](crate::Sessions::sessions) operator, for any input, statistic and output.
pub fn sessions<'scope, T: Time, In: Input<T>, S: Statistic<Values = In::Values>, O: 'static>(
    stream: Stream<'scope, T, In>,
    session: Session,
    statistic: S,
    emit: Emit<In::Key, S, O>,
) -> Staged<'scope, T, In::Key, In::Record, O> {
    let (times, planner) = (session.usable_times(T::GREATEST), Box::new(EachSession(session)));
    by_key(stream, Shape { name: Name::Sessions, text: session.to_string(), times, planner }, statistic, emit)
}

/// The [`periodic`](crate::Compound::periodic) operator, for any input, statistic and output.
pub fn periodic<'scope, T: Time, In: Input<T>, S: Statistic<Values = In::Values>, O: 'static>(
    stream: Stream<'scope, T, In>,
    periodic: Periodic,
    statistic: S,
    emit: Emit<In::Key, S, O>,
) -> Staged<'scope, T, In::Key, In::Record, O> {
    periodic_within(stream, periodic.usable_times(T::GREATEST), periodic, statistic, emit)
}

/// As [`periodic`], for records at any of `times`.
pub(super) fn periodic_within<
    'scope,
    T: Time,
    In: Input<T>,
    S: Statistic<Values = In::Values>,
    O: 'static,
>(
    stream: Stream<'scope, T, In>,
    times: RangeInclusive<i64>,
    periodic: Periodic,
    statistic: S,
    emit: Emit<In::Key, S, O>,
) -> Staged<'scope, T, In::Key, In::Record, O> {
    let workers = stream.scope().peers();
    let by_key = ByKey { workers };
    let combines = statistic.merges() && !periodic.window.is_over_rows() && by_key.workers > 1;
    let sender: Box<dyn Sender<_, _>> =
        if combines { Box::new(Combine::new(periodic, statistic.fresh(), by_key)) } else { Box::new(by_key) };
    let sender = if periodic.fills { Box::new(Announce::new(sender, periodic, workers)) } else { sender };
    refresh(
        screen(stream, Rules { times, refusals: refusals_of(&statistic), sender }),
        periodic,
        statistic,
        emit,
    )
}

/// The stage of a compound window.
pub(super) fn refresh<'scope, T: Time, K: Key, R, S: Statistic, O: 'static>(
    screened: Screened<'scope, T, R>,
    periodic: Periodic,
    statistic: S,
    emit: Emit<K, S, O>,
) -> Staged<'scope, T, K, R, O> {
    let planner: Box<dyn Planner> = if periodic.window.is_over_rows() {
        Box::new(EveryFewRows::new(periodic))
    } else {
        Box::new(EveryPeriod::new(periodic))
    };
    let settings = format!("{periodic}, {}", statistic.settings());
    run(screened, Name::Periodic, &settings, Windowed { planner, statistic, emit })
}

/// A reactor, with what its operator needs.
pub(crate) struct Reaction<R: Reactor> {
    pub name: Name,
    pub settings: String,
    pub window: Window,
    pub refusals: Refusals<Vec<R::Value>>,
    pub reactor: R,
}

pub(crate) fn reactive<'scope, T: Time, In: Input<T, Values = Vec<R::Value>>, R: Reactor>(
    stream: Stream<'scope, T, In>,
    Reaction { name, settings, window, refusals, reactor }: Reaction<R>,
) -> Staged<'scope, T, In::Key, In::Record, Event<T, In::Key, R::Answer>> {
    let sender = Box::new(ByKey { workers: stream.scope().peers() });
    let screened = screen(stream, Rules { times: ALL_TIMES, refusals, sender });
    run(screened, name, &settings, Reactive::new(window, reactor))
}
