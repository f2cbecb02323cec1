//! The progress bar, and Ctrl-C.

use biasbox::Monitor;
use indicatif::{ProgressBar, ProgressStyle};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// A run shorter than this shows no bar.
const QUIET: Duration = Duration::from_secs(1);
const STEPS: u64 = 1000;

/// Runs `work`. The first Ctrl-C makes it return what it knows, and the second ends the process.
pub fn watching<T>(monitor: &Monitor, work: impl FnOnce() -> T) -> T {
    let cancelled = monitor.clone();
    // Without a handler, Ctrl-C still ends the process.
    let _ =
        ctrlc::set_handler(move || if cancelled.is_cancelled() { std::process::exit(130) } else { cancelled.cancel() });
    let (running, finished) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let is_running = |wait| finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
            if !is_running(QUIET) {
                return;
            }
            // The bar draws nothing unless standard error is a terminal.
            let style = ProgressStyle::with_template("{elapsed:>4} [{bar:30}] {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(STEPS).with_style(style.progress_chars("=> ")).with_elapsed(QUIET);
            while is_running(Duration::from_millis(100)) {
                bar.set_position((monitor.progress() * STEPS as f64) as u64);
                bar.set_message(format!("{} regions; Ctrl-C shows what is known", monitor.effort().regions));
            }
            bar.finish_and_clear();
        });
        let _running = running;
        work()
    })
}
