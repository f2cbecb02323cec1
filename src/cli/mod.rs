//! Flags, progress and exit status.

mod arguments;
mod progress;

use arguments::{Arguments, Command};
use clap::Parser;
use std::io::Write;
use std::process::ExitCode;

/// The exit statuses.
#[derive(Clone, Copy)]
enum Status {
    Complete = 0,
    BadInput = 2,
    Incomplete = 3,
}

type Failure = Box<dyn std::error::Error>;

pub fn main() -> ExitCode {
    let status = run(Arguments::parse().command).unwrap_or_else(|failure| {
        let label = if failure.is::<biasbox::Error>() { "" } else { "error: " };
        let _ = writeln!(std::io::stderr(), "{label}{failure}");
        Status::BadInput
    });
    ExitCode::from(status as u8)
}

fn run(command: Command) -> Result<Status, Failure> {
    match command {
        Command::Op { input, variation, effort, output } => {
            let (deck, options) = (input.read()?, variation.options(&effort));
            let states = progress::watching(&options.monitor, || biasbox::op(&deck, &options))?;
            for warning in &states.warnings {
                let _ = writeln!(std::io::stderr(), "{warning}\n");
            }
            print(&if output.json { serde_json::to_string(&states)? + "\n" } else { states.to_string() })?;
            Ok(if states.complete { Status::Complete } else { Status::Incomplete })
        }
    }
}

/// A reader that has gone away, such as `head`, is no error.
fn print(text: &str) -> Result<(), Failure> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(format!("cannot write the result: {error}").into()),
        _ => Ok(()),
    }
}
