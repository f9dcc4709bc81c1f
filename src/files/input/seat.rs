//! Who reads an input.

/// A process's place in a run.
#[derive(Clone, Copy)]
pub struct Seat {
    pub process: usize,
    pub processes: usize,
    /// How many each process has.
    pub workers: usize,
    pub is_resumable: bool,
}

impl Seat {
    pub const ALONE: Self = Self { process: 0, processes: 1, workers: 1, is_resumable: false };

    /// Whether another process, or a later run, has to find the same rows in the same places.
    pub fn needs_files(self) -> bool {
        self.is_resumable || self.processes > 1
    }
}
