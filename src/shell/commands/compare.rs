//! `:compare`: one query under both planners and on both devices.

use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Write};
use std::time::{Duration, Instant};

use gsmat::syntax::tokenize;
use gsmat::{Device, ErrorKind, Format, GpuMode, Profile, QueryKind, QueryOptions};

use super::{Command, Takes, plans};
use crate::shell::settings::{PLANNERS, name_of};
use crate::shell::view::{Rows, Value, text};
use crate::shell::{Failure, Outcome, Session};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
/// A run this short is made again, so that its time leaves out opening the device and uploading the matrices.
const SHORT_RUN: Duration = Duration::from_secs(1);
/// The standard allows more than one answer to a query with one of these, which depend on the order of rows.
const ORDER_DEPENDENT: [&str; 7] = ["LIMIT", "OFFSET", "REDUCED", "SAMPLE", "GROUP_CONCAT", "SUM", "AVG"];
/// So it does with these, which can give new terms in each run.
const NOT_REPEATABLE: [&str; 6] = ["RAND", "NOW", "UUID", "STRUUID", "BNODE", "CONSTRUCT"];

pub const COMPARE: Command = Command {
    usage: ":compare QUERY;",
    takes: Takes::Query,
    summary: "Run a query under both planners and on both devices",
    details: "It sets the intermediate rows and the times side by side, and fails if the answers differ where the \
        standard allows only one. A time includes writing the answer as text, and is that of a second run where the \
        first took under a second. A run is stopped at `:timeout`, or else after 10 s. Under `:gpu off` only the CPU runs.",
    example: ":compare SELECT * { ?probe sol:visited ?planet, ?moon . ?moon sol:orbits ?planet };",
    run: compare,
};

struct Trial {
    profile: Profile,
    time: Duration,
    /// The checksum of the answer, or why there is none.
    answer: Result<u64, String>,
    warnings: Vec<String>,
}

/// A checksum of lines, whatever their order.
#[derive(Default)]
struct LineSum {
    line: DefaultHasher,
    sum: u64,
}

impl Write for LineSum {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', bytes) {
            self.line.write(&bytes[start..end]);
            self.sum = self.sum.wrapping_add(std::mem::take(&mut self.line).finish());
            start = end + 1;
        }
        self.line.write(&bytes[start..]);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn trial(session: &Session, text: &str, options: &QueryOptions) -> Outcome<Trial> {
    let (started, mut lines) = (Instant::now(), LineSum::default());
    let query = session.dataset.prepare(text, options)?;
    let format = if query.kind() == QueryKind::Graph { Format::NTriples } else { Format::Tsv };
    let answer = match session.presenter.progress().while_running(&query, || query.write(format, &mut lines)) {
        Ok(_) => Ok(lines.sum.wrapping_add(lines.line.finish())),
        Err(error) if error.kind() == ErrorKind::Timeout => Err("stopped: too long".into()),
        Err(error) if error.kind() == ErrorKind::Limit => Err("stopped at a limit".into()),
        Err(error) => return Err(error.into()),
    };
    Ok(Trial { time: started.elapsed(), profile: query.profile(), answer, warnings: query.warnings() })
}

fn compare(session: &mut Session, text: &str) -> Outcome {
    plans::with_plan(session, text, |_| Ok(()))?;
    let mut options = session.options.clone();
    options.timeout = options.timeout.or(Some(DEFAULT_TIMEOUT));
    let modes: &[_] = if options.gpu_mode == GpuMode::Off { &[GpuMode::Off] } else { &[GpuMode::Off, GpuMode::On] };
    let mut trials = Vec::new();
    for (&mode, &(_, planner)) in modes.iter().flat_map(|mode| PLANNERS.iter().map(move |planner| (mode, planner))) {
        (options.planner, options.gpu_mode) = (planner, mode);
        let first = trial(session, text, &options)?;
        trials.push((mode, if first.time < SHORT_RUN { trial(session, text, &options)? } else { first }));
    }
    let checksums: Vec<_> = trials.iter().filter_map(|(_, trial)| trial.answer.clone().ok()).collect();
    let columns = ["planner", "device", "rows", "intermediate_rows", "time", "answer"];
    session.show(Rows::new(columns, trials.iter().map(|(mode, trial)| row(*mode, trial, &checksums))))?;

    // What needs no run has been said when the query was checked.
    let mut said = std::collections::HashSet::<_>::from_iter(session.dataset.prepare(text, &options)?.warnings());
    let warnings = trials.iter().flat_map(|(_, trial)| &trial.warnings).filter(|&warning| said.insert(warning.clone()));
    warnings.for_each(|warning| session.presenter.warn(warning));
    if modes.contains(&GpuMode::On) {
        super::gpu::warn_of_software(session);
    }
    if checksums.iter().all(|&checksum| checksum == checksums[0]) {
        return Ok(());
    }
    let allows_it = |word: &String| ORDER_DEPENDENT.iter().chain(&NOT_REPEATABLE).any(|keyword| keyword == word);
    let choice = tokenize(text).map(|token| token.text(text).to_uppercase()).find(allows_it);
    let choice = choice.ok_or(Failure::new("the answers differ"))?;
    session.presenter.note(&format!("The answers differ, which {choice} can allow."));
    Ok(())
}

fn row(mode: GpuMode, trial: &Trial, checksums: &[u64]) -> [Value; 6] {
    let Trial { profile, time, answer, .. } = trial;
    let device = match profile.steps().iter().any(|step| step.device == Device::Gpu) {
        true => "gpu",
        false if mode == GpuMode::On => "cpu (gpu unused)",
        false => "cpu",
    };
    let verdict = match answer {
        Ok(_) if checksums.len() == 1 => "unchecked",
        Ok(checksum) if *checksum == checksums[0] => "same",
        Ok(_) => "DIFFERENT",
        Err(reason) => reason,
    };
    [
        name_of(PLANNERS, profile.planner).into(),
        device.into(),
        if answer.is_ok() { Value::Count(profile.rows) } else { Value::Unbound },
        Value::Count(profile.intermediate_rows()),
        Value::Measure(time.as_secs_f64(), text::duration(*time)),
        verdict.into(),
    ]
}
