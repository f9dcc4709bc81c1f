//! How a job is to be run.

use std::sync::Arc;
use std::time::Duration;

use super::counters::Board;
use crate::snapshot::Storage;

#[derive(Clone)]
pub(super) struct Plan {
    pub storage: Option<Arc<dyn Fn() -> Box<dyn Storage> + Send + Sync>>,
    pub interval: Duration,
    pub settings: Vec<(String, String)>,
    pub is_stop_requested: Arc<dyn Fn() -> bool + Send + Sync>,
    pub idle_after: Duration,
    pub board: Arc<Board>,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            storage: None,
            interval: Duration::MAX,
            settings: Vec::new(),
            is_stop_requested: Arc::new(|| false),
            idle_after: Duration::MAX,
            board: Arc::default(),
        }
    }
}
